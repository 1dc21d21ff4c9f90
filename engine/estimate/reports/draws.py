"""The tables, charts and fields of a sampler's draws, whatever was sampled."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.estimate.mcmc import statistics
from engine.estimate.mcmc.draws import Draws
from engine.estimate.mcmc.traces import POINTS, trace_chart
from engine.message import msg
from engine.report import (
    Chart,
    Floats,
    Table,
    Trace,
)

_FIELDS = ("mean", "sd", "hpd95", "hpd99", "iact", "ess", "rhat", "acceptance")


def draw_fields(posterior: Draws) -> dict[str, Any]:
    return {
        "posterior": {
            name: {key: stated(getattr(posterior, key)[name]) for key in _FIELDS}
            for name in posterior.by_chain
        },
        "sampling": {key: getattr(posterior, key) for key in ("iterations", "burn", "limit", "ending")},
    }


def stated(figure: Any) -> Any:
    """None for a figure that the draws do not support. An interval keeps its two places."""
    if isinstance(figure, tuple):
        return tuple(map(stated, figure))
    return None if figure is None or math.isnan(figure) else figure


def summary_table(posterior: Draws) -> Table:
    p, mle = posterior, posterior.mle
    headers = (
        msg("Parameter"),
        msg("Mean"),
        "SD",
        msg("HPD 95% low"),
        msg("HPD 95% high"),
        msg("HPD 99% low"),
        msg("HPD 99% high"),
        msg("ML estimate"),
        msg("ML error"),
    )
    rows = [
        (n, *stated((p.mean[n], p.sd[n], *p.hpd95[n], *p.hpd99[n])), mle.params[n], mle.std_errors[n])
        for n in p.by_chain
    ]
    return Table(msg("Posterior"), headers, tuple(rows))


def chains_table(posterior: Draws) -> Table:
    p = posterior

    def prior(name: str) -> str:
        return msg("from an equality") if name in p.target.tied else str(p.target.priors[name])

    rows = tuple((n, p.iact[n], round(p.ess[n]), p.rhat[n], p.acceptance[n], prior(n)) for n in p.by_chain)
    return Table(
        msg("The chains"),
        (msg("Parameter"), "IACT", msg("Effective draws"), msg("R-hat"), msg("Acceptance"), msg("Prior")),
        rows,
    )


def trace_charts(posterior: Draws) -> Iterator[Chart]:
    kept = posterior.kept
    every = posterior.logliks.shape[1] // (2 * POINTS) + 1
    at = np.arange(kept.start, kept.stop, kept.step)[::every]
    for name, draws in posterior.by_chain.items():
        yield trace_chart(name, [at] * len(draws), list(draws[:, ::every].copy()), posterior.acceptance[name])


def parameter_charts(posterior: Draws) -> Iterator[Chart]:
    for trace, (name, draws) in zip(trace_charts(posterior), posterior.by_chain.items(), strict=True):
        heights, edges = np.histogram(draws, 50, density=True)
        middles, (low, high) = (edges[1:] + edges[:-1]) / 2, posterior.hpd95[name]
        inside = [Trace(msg("95% HPD"), np.array([low, high]), np.ones(2), "shade")] * posterior.converged
        lags = statistics.autocorrelations(draws)[: max(int(4 * posterior.iact[name]), 20)][:1000]
        yield trace
        yield Chart(
            msg("Histogram"),
            name,
            msg("Density"),
            (Trace(msg("Draws"), middles, heights, "bars"), *inside),
            subject=name,
        )
        yield Chart(
            msg("Autocorrelation"),
            msg("Lag"),
            msg("Correlation"),
            (Trace(name, np.arange(len(lags)), lags),),
            subject=name,
        )


def draw_columns(posterior: Draws) -> dict[str, Floats]:
    count, length = posterior.logliks.shape
    kept = posterior.kept
    numbering = {
        msg("Chain no."): np.repeat(np.arange(1.0, count + 1), length),
        msg("Iteration no."): np.tile(np.arange(kept.start, kept.stop, kept.step, dtype=float), count),
    }
    return numbering | posterior.draws | {"ln L": posterior.logliks.ravel()}
