"""Getting a model's kernels compiled without making the caller's process slow or deaf.

numba compiles in Python, holding the GIL for seconds, and cannot be interrupted. So a child process fills the
disk cache, where it can be killed, and the caller then only loads the result.
"""

import json
import os
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np

from engine.data.series import Series
from engine.estimate.method import Method
from engine.estimate.mle import maximise
from engine.estimate.posterior import sample_posterior
from engine.estimate.problem import pose
from engine.formula.cache import NotCached, cached_only
from engine.model.likelihood import program_of
from engine.model.spec import Model
from engine.model.structure import structure_of
from engine.report import Cancelled, Progress, Step, quiet

FIRST_TIME = "Preparing the solver. This happens once, and takes about half a minute"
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
        _ = maximise(_SMALL_MODEL, _small_series()).findings
        _solver_loaded = True


def _load_model(model: Model, method: str) -> None:
    program = program_of(structure_of(model))
    _ = [kernel.address for kernel in (program.variance, program.density, program.chain) if kernel]
    if program.chain:
        _load_regimes()
    if method != "mle":
        _load_sampler(method)


@cache
def _load_regimes() -> None:
    problem = pose(Model(regimes=2), _small_series())
    problem.likelihood.columns(problem.start)


@cache
def _load_sampler(method: str) -> None:
    sample_posterior(_SMALL_MODEL, _small_series(), Method(method, iterations=40, burn=0, chains=1))


def announce(progress: Progress) -> None:
    """For a caller that can wait: say so if the solver has yet to be compiled."""
    try:
        with cached_only():
            _load_solver()
    except NotCached:
        progress(Step(FIRST_TIME))


def prepare(model: Model, progress: Progress = quiet, method: str = "mle") -> None:
    """Return once `model` can be evaluated and solved with no compiling. Raises Cancelled if asked to stop."""
    while not _turn.acquire(timeout=0.05):
        if progress(Step(_stage())):
            raise Cancelled
    try:
        with cached_only():
            _load_solver()
            _load_model(model, method)
    except NotCached:
        _compile_elsewhere(model, method, progress)
        # If the child failed, or the cache cannot be written, this compiles here after all.
        _load_solver()
        _load_model(model, method)
    finally:
        _turn.release()


def _stage() -> str:
    return (
        "Compiling the formula" if _solver_loaded else FIRST_TIME if _child_started else "Loading the solver"
    )


def _compile_elsewhere(model: Model, method: str, progress: Progress) -> None:
    global _child_started
    _child_started = True
    settings = {"variance": model.variance, "dist": model.dist, "regimes": model.regimes}
    settings["fix"] = {name: float(value) for name, value in model.fix.items()}
    root = str(Path(__file__).parents[2])
    with subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-m",
            __name__,
            json.dumps(settings),
            method,
            *["solver"] * (not _solver_loaded),
        ],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        try:
            while child.poll() is None:
                if progress(Step(_stage())):
                    raise Cancelled
                time.sleep(0.03)
        finally:
            child.kill()


if __name__ == "__main__":
    _load_model(Model(**json.loads(sys.argv[1])), sys.argv[2])
    if "solver" in sys.argv[3:]:
        _load_solver()
