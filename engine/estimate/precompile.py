"""Getting a model's kernels compiled without making the caller's process slow or deaf.

numba compiles in Python, holding the GIL for seconds, and cannot be interrupted. So a child process fills the
disk cache, where it can be killed, and the caller then only loads the result.
"""

import multiprocessing
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TypeVar

import numpy as np

from engine.compiler.cache import NotCached, cached_only, receipt
from engine.data.series import Series
from engine.distributions import DISTRIBUTIONS
from engine.estimate.mcmc.chains import load_mixture_kernel
from engine.estimate.mcmc.posterior import sample_posterior
from engine.estimate.method import METHODS, Method
from engine.estimate.mle.arma_starts import arma_starts
from engine.estimate.mle.maximise import maximise
from engine.estimate.problem import pose
from engine.host.windows import lower_priority
from engine.message import msg
from engine.model.catalogue import plain_entries
from engine.model.likelihood import program_of
from engine.model.mean import USUAL_MEANS
from engine.model.spec import Model
from engine.model.step import stepper_of
from engine.model.structure import structure_of
from engine.report import Cancelled, Progress, Step, quiet

T = TypeVar("T")
FIRST_TIME = msg("Preparing the solver. This happens once, and takes about half a minute")
_SMALL_MODEL = Model(fix={"alpha": 0.1, "beta": 0.8})
_solver_loaded = _child_started = False
_turn = threading.Lock()
"""One child at a time: a second would compile the same kernels."""


def _small_series() -> Series:
    rows = np.arange(40)
    return Series("y", np.sin(rows**2.0), rows, rows)


def _load_solver() -> None:
    """Solving a small problem touches every kernel that does not depend on the model."""
    global _solver_loaded
    if not _solver_loaded:
        maximise(_SMALL_MODEL, _small_series())
        _solver_loaded = True


def _load_model(model: Model, method: str, regressors: tuple[int, int] = (0, 0)) -> None:
    structure = structure_of(model, *regressors)
    _ = (
        program_of(structure).pass_table,
        structure.equation.has_own_likelihood or stepper_of(structure).kernel.address,
    )
    if structure.regimes > 1:
        _load_regimes()
    if structure.mean.ar and structure.mean.ma:
        _load_arma_scan()
    if method != "mle":
        _load_sampler(method)


@cache
def _load_regimes() -> None:
    problem = pose(Model(regimes=2), _small_series())
    problem.likelihood.columns(problem.start)


@cache
def _load_arma_scan() -> None:
    problem = pose(Model("arma(1,1)"), _small_series())
    arma_starts(problem, problem.start, 1, lambda: None)


@cache
def _load_sampler(method: str) -> None:
    short = sample_posterior(_SMALL_MODEL, _small_series(), Method(method, iterations=40, burn=0, chains=1))
    if method == "arwm-block":
        load_mixture_kernel(short.problem, short.target, short.chains[0])


def announce(progress: Progress) -> None:
    """For a caller that can wait: say so if the solver has yet to be compiled."""
    try:
        with cached_only():
            _load_solver()
    except NotCached:
        progress(Step(FIRST_TIME))


def prepare(
    model: Model, progress: Progress = quiet, method: str = "mle", regressors: tuple[int, int] = (0, 0)
) -> None:
    """Return once `model` can be evaluated and solved with no compiling. Raises Cancelled if asked to stop."""
    global _child_started
    while not _turn.acquire(timeout=0.05):
        if progress(Step(_stage())):
            raise Cancelled
    try:
        with cached_only():
            _load_solver()
            _load_model(model, method, regressors)
    except NotCached:
        _child_started = True
        _in_child(lambda: progress(Step(_stage())), _compile, model, method, regressors, not _solver_loaded)
        # If the child failed, or the cache cannot be written, this compiles here after all.
        _load_solver()
        _load_model(model, method, regressors)
    finally:
        _turn.release()


def compiling_elsewhere(work: Callable[[], T], rehearsal: Callable[[], object], progress: Progress) -> T:
    """For work that finds out only as it goes which kernels it needs. A child compiles them by `rehearsal`."""
    with suppress(NotCached), cached_only():
        return work()
    prepare(Model(), progress)
    _in_child(lambda: progress(Step(_stage())), rehearsal)
    return work()


def _stage() -> str:
    return (
        msg("Compiling the formula")
        if _solver_loaded
        else FIRST_TIME
        if _child_started
        else msg("Loading the solver")
    )


def _compile(model: Model, method: str, regressors: tuple[int, int], solver: bool) -> None:
    _load_model(model, method, regressors)
    if solver:
        _load_solver()


def prepare_catalogue(progress: Progress = quiet) -> None:
    """Fill the disk cache for all that the panel offers, with whatever time the processor has to spare."""
    import_module("scipy.optimize")  # The first report would wait for it.
    if not receipt(repr(_offered())).exists():
        _in_child(lambda: progress(Step(msg("Preparing the other models"))), _compile_catalogue)


def _offered() -> list[tuple[Model, str]]:
    """Each kernel once, the likeliest to be wanted first."""
    models = [Model(dist=name) for name in DISTRIBUTIONS]
    models += [Model(variance=entry.name) for entry in plain_entries()]
    models += [*map(Model, USUAL_MEANS), *(Model(dist=name, regimes=2) for name in DISTRIBUTIONS)]
    return [*((model, "mle") for model in models), *((Model(), method) for method in METHODS)]


def _compile_catalogue() -> None:
    lower_priority()
    for model, method in _offered():
        _load_model(model, method)
    receipt(repr(_offered())).touch()


def _in_child(
    should_stop: Callable[[], bool | None], work: Callable[..., object], *arguments: object
) -> None:
    child = multiprocessing.get_context("spawn").Process(
        target=_silently, args=(work, *arguments), daemon=True
    )
    child.start()
    try:
        while child.is_alive():
            if should_stop():
                raise Cancelled
            child.join(0.03)
    finally:
        child.kill()
        child.join()


def _silently(work: Callable[..., object], *arguments: object) -> None:
    """The parent deals with Ctrl+C, and meets any fault again when it does the same work."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(Exception):
        work(*arguments)
