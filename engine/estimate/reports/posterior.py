"""A posterior as a report."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from engine.estimate.charts import probability_charts, volatility_chart
from engine.estimate.mcmc import statistics
from engine.estimate.mcmc.draws import FEWEST_EFFECTIVE
from engine.estimate.mcmc.posterior import Posterior
from engine.estimate.method import METHODS
from engine.estimate.reports.draws import (
    chains_table,
    draw_columns,
    draw_fields,
    parameter_charts,
    stated,
    summary_table,
)
from engine.estimate.reports.findings import data_doubts, findings
from engine.estimate.reports.fit import fit_fields, settings_table
from engine.estimate.reports.long_run import PERSISTENCE, cut_off, not_reliable
from engine.estimate.reports.regimes import regime_sentences, regime_tables
from engine.estimate.reports.sampling import left_out, length_note, verdict
from engine.message import msg
from engine.model.longrun.figures import LongRun, long_runs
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
    quiet,
)

LONG_RUN_DRAWS, BAND_POINTS = 300, 6000
_AT_THE_MEAN = ("persistence", "long_run_variance", "half_life", "next_variance", "regimes", "last_filtered",
                "transition")  # fmt: skip
_CUT_SHORT = Note(
    msg(
        "The long-run figures and the band of the volatility are left out, because of the Stop. Run "
        "longer to get them."
    ),
    "warning",
    "run longer",
)


def posterior_report(posterior: Posterior, progress: Progress = quiet) -> Report:
    """It states only what the draws support: see `Posterior.has_moments` and `Posterior.converged`."""
    centre = posterior.at_mean or posterior.at_best
    tables, charts = [summary_table(posterior), chains_table(posterior)], [*parameter_charts(posterior)]
    derived, band = (posterior.converged and _per_draw(posterior, progress)) or ({}, None)
    if posterior.converged and posterior.derived:
        tables.insert(1, _median_table(msg("Derived values"), posterior.derived))
    if derived:
        count = len(next(iter(derived.values())))
        tables.append(_median_table(msg("The long run, from {count} draws", count=count), derived))
    if posterior.has_moments:
        tables += regime_tables(centre)
        charts.append(band or volatility_chart(centre.data, centre.columns))
        charts += probability_charts(centre.data, centre.columns)
    return Report(
        msg("{name}: {title}, Bayesian", name=centre.data.name, title=centre.structure.title),
        (*posterior_notes(posterior, derived), *[_CUT_SHORT] * (posterior.converged and band is None)),
        (*tables, _measures(posterior), settings_table(replace(centre, limits=()))),
        tuple(charts),
        posterior_fields(posterior),
        {msg("Draws"): draw_columns(posterior)},
    )


def posterior_fields(posterior: Posterior) -> dict[str, Any]:
    best, mle, names = posterior.at_best, posterior.mle, posterior.problem.structure.names
    fields = fit_fields(posterior.at_mean or best)
    if not posterior.has_moments:
        fields |= dict.fromkeys(key for key in _AT_THE_MEAN if key in fields)
    return fields | {
        "converged": posterior.converged,
        "loglik": best.loglik,
        "aic": best.aic,
        "bic": best.bic,
        "hq": best.hq,
        "dic": posterior.dic,
        "std_errors": {name: stated(posterior.sd.get(name)) for name in names},
        "binding": [],
        "derived": {
            name: {"value": float(draws.mean()), "std_error": float(draws.std(ddof=1))}
            if posterior.has_moments
            else {"value": None, "std_error": None}
            for name, draws in posterior.derived.items()
        },
        **({} if best.partial_loglik is None else {"partial_loglik": best.partial_loglik}),
        "starts": fit_fields(mle)["starts"],
        **draw_fields(posterior),
        "mle": {"loglik": mle.loglik, "params": mle.params, "std_errors": mle.std_errors},
    }


def _verdict(posterior: Posterior) -> Note:
    if posterior.mle.outcome == "collapsed" and not posterior.in_burn_in:
        return findings(posterior.mle)[0]
    return verdict(posterior, posterior.problem.structure.regimes)


def posterior_notes(posterior: Posterior, derived: dict[str, Floats] | None = None) -> tuple[Note, ...]:
    centre = posterior.at_mean or posterior.at_best
    doubts = [*data_doubts(centre), *centre.data.notes]
    problems = [note for note in (_verdict(posterior), *doubts) if note.level == "problem"]
    lead = [_verdict(posterior), *_meaning(posterior, derived or {})] if posterior.converged else []
    details = [
        Note(msg("{n} is not sampled but follows from '{text}'.", n=n, text=c.text))
        for n, c in posterior.target.tied.items()
    ]
    if not posterior.mle.converged:
        details.append(
            Note(msg("Maximum likelihood found no true peak, so do not rely on the ML figures."), "warning")
        )
    others = [note for note in doubts if note.level != "problem"]
    return (*problems, *left_out(posterior), *lead, *length_note(posterior), *others, *details)


def _meaning(posterior: Posterior, derived: dict[str, Floats]) -> Iterator[Note]:
    runs = (posterior.at_mean or posterior.at_best).long_runs if derived else []
    if slow := [run for run in runs if run.is_set_by_cut_off]:
        yield not_reliable(cut_off(slow[0]))
    elif PERSISTENCE in derived and np.isfinite(draws := derived[PERSISTENCE]).all():
        low, high = statistics.hpd(draws, 0.95)
        yield Note(
            msg(
                "The median persistence is {median:.4f}, and with 95% probability {low:.4f} to {high:.4f}.",
                median=np.median(draws),
                low=low,
                high=high,
            )
        )
    yield from _transform_notes(posterior)
    if (centre := posterior.at_mean or posterior.at_best).regimes:
        yield from regime_sentences(centre)


def _transform_notes(posterior: Posterior) -> Iterator[Note]:
    structure = posterior.problem.structure
    for plain, value in roles_of(structure.equation).exponents.items():
        for name in (name for name in structure.everywhere(plain) if name in posterior.mean):
            at_95, at_99 = (
                not low <= value <= high for low, high in (posterior.hpd95[name], posterior.hpd99[name])
            )
            finding = {
                (True, True): msg("differs from {value:g} at both 95% and 99%", value=value),
                (True, False): msg("differs from {value:g} at 95%, but not at 99%", value=value),
                (False, True): msg("differs from {value:g} at 99%, but not at 95%", value=value),
                (False, False): msg("does not differ from {value:g}, at 95% or at 99%", value=value),
            }[at_95, at_99]
            yield Note(
                msg(
                    "{name} is {mean:.3g}, and {finding}. {value:g} would mean no transform.",
                    name=name,
                    mean=posterior.mean[name],
                    finding=finding,
                    value=value,
                )
            )


def _per_draw(posterior: Posterior, progress: Progress) -> tuple[dict[str, Floats], Chart] | None:
    """Long-run figures and the band of the volatility, from a spread of the draws. None after a Stop."""
    problem, centre = posterior.problem, posterior.at_mean or posterior.at_best
    chart, rows = (
        volatility_chart(problem.data, centre.columns),
        slice(None, None, len(problem.data.y) // BAND_POINTS + 1),
    )
    points, figures, variances = posterior.spaced(LONG_RUN_DRAWS), [], []
    measures = [_long_run_measures(run) for run in centre.long_runs]
    for done, theta in enumerate(points):
        if progress(Step(msg("Summing up"), done / len(points))):
            return None
        runs = zip(long_runs(problem.structure, theta, problem.data), measures, strict=True)
        figures.append([measure(run) for run, own in runs for measure in own.values()])
        variances.append(problem.likelihood.columns(theta).variance[rows])
    titles = [
        title + msg(", regime {number}", number=k + 1) * (len(measures) > 1)
        for k, own in enumerate(measures)
        for title in own
    ]
    derived = dict(zip(titles, np.array(figures, dtype=float).T, strict=True))
    low, high = np.sqrt(np.quantile(variances, [0.025, 0.975], axis=0))
    band = Trace(msg("95% band"), chart.traces[0].x[rows], low, "band", high)
    return derived, replace(chart, traces=(*chart.traces, band))


def _long_run_measures(centre: LongRun) -> dict[str, Callable[[LongRun], float | None]]:
    """The steady level stands in for a limit of E[h] that is infinite, or that every draw would have to simulate."""
    if centre.structure.equation.has_own_likelihood:
        return {}
    measures: dict[str, Callable[[LongRun], float | None]] = {
        PERSISTENCE: lambda run: run.persistence,
        msg("Half-life"): lambda run: run.half_life,
    }
    if centre.is_simulated or centre.is_infinite:
        return measures | {msg("Steady level of the variance"): lambda run: run.steady.level}
    return measures | {msg("Long-run variance"): lambda run: None if run.is_infinite else run.variance}


def _median_table(heading: str, derived: dict[str, Floats]) -> Table:
    def row(title: str, draws: Floats) -> tuple[Cell, ...]:
        known = draws[np.isfinite(draws)]
        remark = (
            None
            if len(known) == len(draws)
            else msg("none in {count:.0%} of the draws", count=1 - len(known) / len(draws))
        )
        if len(known) < FEWEST_EFFECTIVE:
            return title, None, None, None, remark
        return title, float(np.median(known)), *statistics.hpd(known, 0.95), remark

    headers = (msg("Measure"), msg("Median"), msg("HPD 95% low"), msg("HPD 95% high"), msg("Remark"))
    return Table(heading, headers, tuple(map(row, derived, derived.values())))


def _measures(posterior: Posterior) -> Table:
    best, mean, method = posterior.at_best, posterior.at_mean, posterior.method
    at_mean, too_few = mean.loglik if mean else None, msg("too few effective draws")
    rows = (
        ("DIC", posterior.dic if posterior.converged else too_few),
        (msg("ln L at the posterior mean"), at_mean if posterior.has_moments else too_few),
        (msg("ln L at the best draw"), best.loglik),
        (msg("AIC at the best draw"), best.aic),
        (msg("ln L at its maximum"), posterior.mle.loglik),
        (msg("Next variance"), (mean or best).next_variance if posterior.has_moments else too_few),
        (msg("Returns used"), best.n),
        (msg("Sampler"), METHODS[method.name]),
        (msg("Chains"), method.chains),
        (msg("Iterations"), posterior.iterations),
        (msg("Burn-in"), posterior.burn),
        (msg("Thinning"), method.thin),
        (msg("Seed"), str(method.seed)),
    )
    return Table(
        msg("Fit"),
        (msg("Measure"), msg("Value")),
        tuple((name, msg("none") if v is None else v) for name, v in rows),
    )
