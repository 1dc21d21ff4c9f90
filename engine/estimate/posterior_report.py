"""A posterior as a report."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from engine.estimate import draws as statistics
from engine.estimate.findings import data_doubts
from engine.estimate.method import METHODS
from engine.estimate.posterior import FEWEST_EFFECTIVE, MOST_RHAT, Posterior
from engine.estimate.priors import default_prior
from engine.estimate.regime_report import regime_sentences, regime_tables
from engine.estimate.summary import fit_fields, probability_charts, settings_table, volatility_chart
from engine.estimate.traces import POINTS, trace_chart
from engine.model.longrun import long_runs
from engine.model.roles import roles_of
from engine.report import (
    Cell,
    Chart,
    Floats,
    Note,
    Progress,
    Report,
    Step,
    Table,
    Trace,
    listing,
    quiet,
)

DERIVED_DRAWS, BAND_POINTS = 300, 6000
_FIELDS = ("mean", "sd", "hpd95", "hpd99", "iact", "ess", "rhat", "acceptance")


def posterior_report(posterior: Posterior, progress: Progress = quiet) -> Report:
    centre = posterior.at_mean or posterior.at_best
    derived, band = _per_draw(posterior, progress)
    tables = (_summary(posterior), _sampling(posterior), _derived_table(derived), *regime_tables(centre))
    return Report(
        f"{centre.data.name}: {centre.structure.title}, Bayesian",
        posterior_notes(posterior, derived),
        (*tables, _measures(posterior), settings_table(replace(centre, limits=()))),
        (*_parameter_charts(posterior), band, *probability_charts(centre.data, centre.columns)),
        posterior_fields(posterior),
        {"Draws": _draw_columns(posterior)},
    )


def posterior_fields(posterior: Posterior) -> dict[str, Any]:
    best, mle, names = posterior.at_best, posterior.mle, posterior.problem.structure.names
    return fit_fields(posterior.at_mean or best) | {
        "converged": posterior.converged,
        "loglik": best.loglik,
        "aic": best.aic,
        "bic": best.bic,
        "dic": posterior.dic,
        "std_errors": dict.fromkeys(names) | posterior.sd,
        "binding": [],
        "starts": fit_fields(mle)["starts"],
        "posterior": {
            name: {key: getattr(posterior, key)[name] for key in _FIELDS} for name in posterior.by_chain
        },
        "mle": {"loglik": mle.loglik, "params": mle.params, "std_errors": mle.std_errors},
    }


def posterior_notes(posterior: Posterior, derived: dict[str, Floats] | None = None) -> tuple[Note, ...]:
    centre = posterior.at_mean or posterior.at_best
    doubts = [*data_doubts(centre), *centre.data.notes]
    problems = [note for note in (_verdict(posterior), *doubts) if note.level == "problem"]
    meaning = [*_transform_notes(posterior), *(regime_sentences(centre) if centre.regimes else ())]
    if derived and "Persistence" in derived and np.isfinite(draws := derived["Persistence"]).all():
        low, high = statistics.hpd(draws, 0.95)
        meaning.insert(
            0,
            Note(
                f"The median persistence is {np.median(draws):.4f}, and with 95% probability {low:.4f} to {high:.4f}."
            ),
        )
    lead = [_verdict(posterior)] * posterior.converged + meaning * (not posterior.in_burn_in)
    details = [
        Note(f"{n} is not sampled but follows from '{c.text}'.") for n, c in posterior.target.tied.items()
    ]
    if not posterior.mle.converged:
        details.append(
            Note("Maximum likelihood found no true peak, so do not rely on the ML figures.", "warning")
        )
    if posterior.iterations < posterior.method.iterations and not posterior.in_burn_in:
        details.insert(
            0, Note(f"Stopped after {posterior.iterations:,} iterations.", "warning", "run longer")
        )
    return (*problems, *lead, *(note for note in doubts if note.level != "problem"), *details)


def _verdict(posterior: Posterior) -> Note:
    if posterior.in_burn_in:
        text = f"Stopped after {posterior.iterations:,} iterations, still in the burn-in. Do not rely on these draws."
        return Note(f"{text} Run longer to finish.", "problem", "run longer")
    if posterior.mle.outcome == "collapsed":
        return posterior.mle.findings[0]
    rhat, ess = max(posterior.rhat.values()), min(posterior.ess.values())
    if posterior.converged:
        figures = f"R-hat is at most {rhat:.3f} and there are at least {ess:,.0f} effective draws"
        return Note(f"The chains have converged: {figures}, out of {posterior.logliks.size:,}.")
    faults = [f"R-hat is up to {rhat:.3f}, above the limit of {MOST_RHAT}"] * (rhat > MOST_RHAT)
    faults += [f"there are only {ess:,.0f} effective draws of the {FEWEST_EFFECTIVE} needed"] * (
        ess < FEWEST_EFFECTIVE
    )
    return Note(
        f"The chains have not converged for {listing(posterior.unsettled)}: {listing(faults)}. "
        "Do not rely on these figures yet. Run longer (--iterations)"
        f"{', or use the block sampler, which mixes faster' * (posterior.method.name == 'arwm')}. "
        "If that does not help, fix a parameter or give it a firmer prior.",
        "problem",
        "run longer",
    )


def _transform_notes(posterior: Posterior) -> Iterator[Note]:
    structure = posterior.problem.structure
    for plain, value in roles_of(structure.equation).exponents.items():
        for name in (name for name in structure.everywhere(plain) if name in posterior.mean):
            at_95, at_99 = (
                not low <= value <= high for low, high in (posterior.hpd95[name], posterior.hpd99[name])
            )
            verdict = {
                (True, True): f"differs from {value:g} at both 95% and 99%",
                (True, False): f"differs from {value:g} at 95%, but not at 99%",
                (False, True): f"differs from {value:g} at 99%, but not at 95%",
                (False, False): f"does not differ from {value:g}, at 95% or at 99%",
            }[at_95, at_99]
            yield Note(
                f"{name} is {posterior.mean[name]:.3g}, and {verdict}. {value:g} would mean no transform."
            )


def _per_draw(posterior: Posterior, progress: Progress) -> tuple[dict[str, Floats], Chart]:
    """Long-run figures and the band of the volatility, from a spread of the draws."""
    problem, centre = posterior.problem, posterior.at_mean or posterior.at_best
    chart, rows = (
        volatility_chart(problem.data, centre.columns),
        slice(None, None, len(problem.data.y) // BAND_POINTS + 1),
    )
    points, figures, variances = posterior.spaced(DERIVED_DRAWS), [], []
    for done, theta in enumerate(points):
        # After a Stop, or with very long series, a few draws give a rough band at once.
        if progress(Step("Summing up", done / len(points))) and done >= min(8, 1e6 / len(problem.data.y)):
            break
        runs = long_runs(problem.structure, theta, problem.data)
        figures.append([(run.persistence, run.half_life, run.variance) for run in runs])
        variances.append(problem.likelihood.columns(theta).variance[rows])
    by_regime = np.array(figures, dtype=float)
    derived = {
        title + f", regime {k + 1}" * (problem.structure.regimes > 1): by_regime[:, k, j]
        for k in range(problem.structure.regimes)
        for j, title in enumerate(("Persistence", "Half-life", "Long-run variance"))
    }
    low, high = np.sqrt(np.quantile(variances, [0.025, 0.975], axis=0))
    band = Trace("95% band", chart.traces[0].x[rows], low, "band", high)
    return derived, replace(chart, traces=(*chart.traces, band))


def _derived_table(derived: dict[str, Floats]) -> Table:
    def row(title: str, draws: Floats) -> tuple[Cell, ...]:
        known = draws[np.isfinite(draws)]
        remark = (
            None if len(known) == len(draws) else f"none in {1 - len(known) / len(draws):.0%} of the draws"
        )
        return (
            title,
            *((float(np.median(known)), *statistics.hpd(known, 0.95)) if len(known) else [None] * 3),
            remark,
        )

    headers = ("Measure", "Median", "HPD 95% low", "HPD 95% high", "Remark")
    return Table(
        f"The long run, from {len(next(iter(derived.values())))} draws",
        headers,
        tuple(map(row, derived, derived.values())),
    )


def _summary(posterior: Posterior) -> Table:
    p, mle = posterior, posterior.mle
    headers = (
        "Parameter",
        "Mean",
        "SD",
        "HPD 95% low",
        "HPD 95% high",
        "HPD 99% low",
        "HPD 99% high",
        "ML estimate",
        "ML error",
    )
    rows = [
        (n, p.mean[n], p.sd[n], *p.hpd95[n], *p.hpd99[n], mle.params[n], mle.std_errors[n])
        for n in p.by_chain
    ]
    return Table("Posterior", headers, tuple(rows))


def _sampling(posterior: Posterior) -> Table:
    p, structure = posterior, posterior.problem.structure

    def prior(name: str) -> str:
        return (
            "from an equality"
            if name in p.target.tied
            else str(p.priors.get(name) or default_prior(structure, name))
        )

    rows = tuple((n, p.iact[n], round(p.ess[n]), p.rhat[n], p.acceptance[n], prior(n)) for n in p.by_chain)
    return Table("The chains", ("Parameter", "IACT", "Effective draws", "R-hat", "Acceptance", "Prior"), rows)


def _measures(posterior: Posterior) -> Table:
    best, mean, method = posterior.at_best, posterior.at_mean, posterior.method
    rows = (
        ("DIC", posterior.dic),
        ("ln L at the posterior mean", mean.loglik if mean else None),
        ("ln L at the best draw", best.loglik),
        ("AIC at the best draw", best.aic),
        ("ln L at its maximum", posterior.mle.loglik),
        ("Next variance", (mean or best).next_variance),
        ("Returns used", best.n),
        ("Sampler", METHODS[method.name]),
        ("Chains", method.chains),
        ("Iterations", posterior.iterations),
        ("Burn-in", method.burn),
        ("Thinning", method.thin),
        ("Seed", str(method.seed)),
    )
    return Table("Fit", ("Measure", "Value"), tuple((name, "none" if v is None else v) for name, v in rows))


def trace_charts(posterior: Posterior) -> Iterator[Chart]:
    kept = posterior.kept
    every = posterior.logliks.shape[1] // (2 * POINTS) + 1
    at = np.arange(kept.start, kept.stop, kept.step)[::every]
    for name, draws in posterior.by_chain.items():
        yield trace_chart(name, [at] * len(draws), list(draws[:, ::every].copy()), posterior.acceptance[name])


def _parameter_charts(posterior: Posterior) -> Iterator[Chart]:
    for trace, (name, draws) in zip(trace_charts(posterior), posterior.by_chain.items(), strict=True):
        heights, edges = np.histogram(draws, 50, density=True)
        middles, (low, high) = (edges[1:] + edges[:-1]) / 2, posterior.hpd95[name]
        inside = Trace("95% HPD", np.array([low, high]), np.ones(2), "shade")
        lags = statistics.autocorrelations(draws)[: max(int(4 * posterior.iact[name]), 20)][:1000]
        yield trace
        yield Chart(
            "Histogram", name, "Density", (Trace("Draws", middles, heights, "bars"), inside), subject=name
        )
        yield Chart(
            "Autocorrelation", "Lag", "Correlation", (Trace(name, np.arange(len(lags)), lags),), subject=name
        )


def _draw_columns(posterior: Posterior) -> dict[str, Floats]:
    count, length = posterior.logliks.shape
    kept = posterior.kept
    numbering = {
        "Chain no.": np.repeat(np.arange(1.0, count + 1), length),
        "Iteration no.": np.tile(np.arange(kept.start, kept.stop, kept.step, dtype=float), count),
    }
    return numbering | posterior.draws | {"ln L": posterior.logliks.ravel()}
