"""A recovery study: simulate at known values, estimate again, and see how near the estimates come."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from engine.data.series import Series
from engine.estimate.mcmc.posterior import sample_posterior
from engine.estimate.method import Method
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.multistart import SAME_OPTIMUM
from engine.estimate.mle.search import lone_searches
from engine.estimate.problem import check_estimable, pose
from engine.estimate.reports.fit import Z_95
from engine.message import msg
from engine.model.spec import Model, recorded
from engine.model.structure import structure_of
from engine.report import InputError, Report
from engine.study.options import RecoveryOptions
from engine.study.recovery.report import recovery_report
from engine.study.running.checkpoint import Result
from engine.study.running.runner import task_rng
from engine.study.running.worker import Task
from engine.study.simulate.compute import Process


def fingerprint(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def seconds_to_estimate(model: Model, method: Method, rows: float, lone_starts: int = 0) -> float:
    """A rough figure for one core, from the number of likelihoods that it takes."""
    evaluations = (200 if model.regimes == 1 else 15_000 * (model.regimes - 1)) + 50 * lone_starts
    if method.samples:
        per_draw = len(structure_of(model).names) if method.name == "arwm" else 1
        evaluations += method.chains * method.length * per_draw
    return 0.003 + 5e-9 * evaluations * rows * model.regimes**2


@dataclass(frozen=True, eq=False)
class Recovery:
    process: Process
    method: Method
    options: RecoveryOptions
    free: tuple[str, ...]

    @staticmethod
    def of(model: Model, data: Series, method: Method, options: RecoveryOptions) -> "Recovery":
        process, problem = Process.of(model, data, options.rows), pose(model, data)
        if not problem.feasible.free_names:
            raise InputError(
                msg(
                    "Every parameter is fixed, so there is nothing to recover. Give true values as start values."
                )
            )
        check_estimable(pose(process.model, process.draw(task_rng(method.seed, 0))[0]))
        return Recovery(process, method, options, tuple(problem.feasible.free_names))

    @property
    def settings(self) -> dict[str, Any]:
        process = self.process
        data = fingerprint(np.array(process.size), *process.x.values(), *process.mean_x.values())
        parts = {"model": recorded(process.model), "true values": process.values, "data": data}
        return {"study": "recovery", **parts, **self.method.settings, **asdict(self.options)}

    @property
    def count(self) -> int:
        return self.options.series

    @property
    def seconds(self) -> float:
        return seconds_to_estimate(
            self.process.model, self.method, self.options.rows, self.options.random_starts
        )

    def tasks(self, finished: Collection[int]) -> Iterator[Task]:
        return ((i, _recover, (self, i)) for i in range(self.count) if i not in finished)

    def report(self, results: Mapping[int, Result]) -> Report:
        return recovery_report(self.process, self.free, self.method, results)


def _recover(study: Recovery, number: int) -> Result:
    """The search is not told the true values."""
    rng, model = task_rng(study.method.seed, number), study.process.model
    data, seed = study.process.draw(rng)[0], int(rng.integers(2**31))
    if study.method.samples:
        posterior = sample_posterior(model, data, replace(study.method, seed=seed))
        fit, converged = posterior.mle, posterior.converged
        estimates = fit.params | {name: float(draws.mean()) for name, draws in posterior.draws.items()}
        intervals = posterior.hpd95 if converged else {}
    else:
        fit = maximise(model, data, seed)
        converged, estimates = fit.converged, fit.params
        intervals = {
            n: (estimates[n] - Z_95 * e, estimates[n] + Z_95 * e) for n, e in fit.std_errors.items() if e
        }
    ends = lone_searches(pose(model, data), study.options.random_starts, rng)
    best = max([fit.loglik, *ends]) - SAME_OPTIMUM
    return {
        "converged": converged,
        "loglik": fit.loglik,
        "params": estimates,
        "intervals": intervals,
        "starts": {"tried": len(ends), "reached_best": sum(end >= best for end in ends)},
        "search_reached_best": fit.loglik >= best,
    }
