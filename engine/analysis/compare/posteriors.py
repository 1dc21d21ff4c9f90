"""Sampling several models on common rows, and their posteriors side by side.

A model whose chains have not converged gets no figures, and takes no part in the recommendation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from engine.analysis.candidates import on_common_rows
from engine.analysis.compare.criteria import by_returns_alone, criteria, footing_notes
from engine.analysis.compare.report import differences_table, typed_table, volatility_charts
from engine.analysis.options import Candidate
from engine.data.dataset import Dataset
from engine.data.selection import Selection
from engine.data.series import Series
from engine.estimate.mcmc.posterior import Posterior, sample_posterior
from engine.estimate.method import METHODS, Method
from engine.estimate.reports.posterior import posterior_fields, posterior_notes
from engine.message import figure, msg
from engine.model.nulls import null_values
from engine.model.structure import Structure
from engine.report import (
    Cancelled,
    Cell,
    InputError,
    Note,
    Progress,
    Report,
    Step,
    Table,
    listing,
    quiet,
    shown,
)

Sampled = Mapping[str, Posterior | InputError]
"""By the model's name: its posterior, or why it has none."""
SMALL_LEAD, CLEAR_LEAD = 2, 7
"""In DIC, after the rule of thumb of Spiegelhalter and others (2002)."""


def with_own_priors(method: Method, structure: Structure) -> Method:
    """A prior holds for each model that has a parameter of its name."""
    known = {*structure.names, *structure.own_names}
    return replace(method, priors={name: prior for name, prior in method.priors.items() if name in known})


def sample_all(
    dataset: Dataset,
    selection: Selection,
    candidates: Sequence[Candidate],
    method: Method,
    progress: Progress = quiet,
) -> Sampled:
    """One after another, since a model's chains already share the cores."""

    def watch(done: int, name: str, step: Step) -> bool:
        fraction = (done + (step.fraction or 0)) / len(candidates)
        if progress(Step(msg("Sampling {name}", name=name), fraction)):
            stopped.append(name)
        return bool(stopped)

    def one(done: int, candidate: Candidate, data: Series) -> Posterior | InputError:
        own = with_own_priors(method, candidate.structure)
        try:
            return sample_posterior(
                candidate.without_start.model, data, own, partial(watch, done, candidate.name)
            )
        except InputError as refusal:
            return refusal

    sampled, stopped = {}, list[str]()
    for done, data in enumerate(on_common_rows(dataset, selection, candidates)):
        sampled[candidates[done].name] = one(done, candidates[done], data)
        if stopped:
            raise Cancelled
    if len(refusals := [each for each in sampled.values() if isinstance(each, InputError)]) == len(sampled):
        raise refusals[0]
    return sampled


def posterior_comparison(sampled: Sampled, method: Method) -> Report:
    """The first model is the base."""
    posteriors = {name: each for name, each in sampled.items() if isinstance(each, Posterior)}
    sound = {name: each for name, each in posteriors.items() if each.converged}
    best_draws, first = (
        {name: p.at_best for name, p in posteriors.items()},
        next(iter(posteriors.values())).at_best,
    )
    returns_alone = by_returns_alone(best_draws.values())
    means = {name: each.mean for name, each in sound.items()}
    tables = [_estimates(sound, returns_alone), typed_table(best_draws)] if sound else []
    tables += [differences_table(means)] if next(iter(sampled)) in sound else []
    rows = msg(
        "All were sampled on the same {n:,} returns ({method}). A parameter that a bound keeps off its tested "
        "value gets no stars.",
        method=METHODS[method.name],
        n=first.n,
    )
    return Report(
        msg("Models of {name}, compared", name=first.data.name),
        (
            *_doubts(sampled, method),
            *_advice(sound, returns_alone),
            *footing_notes(best_draws),
            Note(rows),
            *first.data.notes,
        ),
        tuple(table for table in tables if table.rows),
        volatility_charts({name: each.at_mean for name, each in sound.items() if each.at_mean}),
        {
            "models": [
                {"name": name, "lr": None} | _fields(each, returns_alone) for name, each in sampled.items()
            ]
        },
    )


def _fields(found: Posterior | InputError, returns_alone: bool) -> dict[str, Any]:
    if isinstance(found, InputError):
        return {"converged": False, "notes": [str(found)], "compared": None}
    compared = criteria(found.at_best, returns_alone)._asdict() | {"returns_alone": returns_alone}
    return posterior_fields(found) | {
        "notes": [note.text for note in posterior_notes(found)],
        "compared": compared if found.converged else None,
    }


def _estimates(sound: Mapping[str, Posterior], returns_alone: bool) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name in dict.fromkeys(name for each in sound.values() for name in each.at_best.params):
        cells = [_parameter_cells(each, name) for each in sound.values()]
        rows += zip((name, "    SD", msg("    HPD 95%")), *cells, strict=True)
        nulls = [null_values(each.problem.structure).get(name) for each in sound.values()]
        if any(nulls):
            texts = (None if null is None else figure(null, "g") for null in nulls)
            rows.append((msg("{name} is tested against", name=name), *texts))
    k, loglik, aic, *_ = zip(*(criteria(each.at_best, returns_alone) for each in sound.values()), strict=True)
    rows += [(msg("ln L at the best draw"), *loglik), (msg("AIC at the best draw"), *aic)]
    rows += [] if returns_alone else [("DIC", *(each.dic for each in sound.values()))]
    rows.append((msg("Free parameters"), *k))
    title = msg("Posterior means (** and ***: the 95% and the 99% HPD interval leave out the tested value)")
    return Table(title, (msg("Parameter"), *sound), tuple(rows))


def _parameter_cells(posterior: Posterior, name: str) -> tuple[Cell, Cell, Cell]:
    if name not in posterior.mean:
        value = posterior.at_best.params.get(name)
        return (None, None, None) if value is None else (shown(value), msg("fixed"), None)
    low, high = posterior.hpd95[name]
    interval = msg("{first} to {last}", first=shown(float(low)), last=shown(float(high)))
    return shown(posterior.mean[name]) + _stars(posterior, name), shown(posterior.sd[name]), interval


def _stars(posterior: Posterior, name: str) -> str:
    """None where a limit keeps the draws off the tested value: then every interval would leave it out."""
    null, limits = null_values(posterior.problem.structure)[name], posterior.problem.feasible.constraints
    if null is None or any(each.bounds == name and _bars(each.limit, each.is_lower, null) for each in limits):
        return ""
    at_95, at_99 = (not low <= null <= high for low, high in (posterior.hpd95[name], posterior.hpd99[name]))
    return "***" if at_95 and at_99 else "**" * at_95


def _bars(limit: float | None, is_lower: bool, value: float) -> bool:
    return limit is not None and (limit >= value if is_lower else limit <= value)


def _doubts(sampled: Sampled, method: Method) -> Iterator[Note]:
    used: set[str] = set()
    for name, found in sampled.items():
        if isinstance(found, InputError):
            yield Note(msg("{name} was left out. {error}", name=name, error=found), "warning")
            continue
        used.update(found.method.priors)
        if not found.converged:
            text = msg(
                "The chains of {name} have not converged, so it has no figures here. Ask for more iterations, "
                "or solve it alone to see why.",
                name=name,
            )
            yield Note(text, "warning")
    if unused := [name for name in method.priors if name not in used]:
        text = msg("None of these models has {names}, so that prior was not used.", names=listing(unused))
        yield Note(text, "warning")


def _advice(sound: Mapping[str, Posterior], returns_alone: bool) -> Iterator[Note]:
    """The DIC of a measurement equation covers its column too, so across kinds only the returns' AIC compares."""
    aic = {name: criteria(each.at_best, returns_alone).aic for name, each in sound.items()}
    dic = {name: each.dic for name, each in sound.items() if each.dic is not None}
    criterion, scores = ("DIC", dic) if len(dic) == len(aic) and not returns_alone else ("AIC", aic)
    if len(scores) < 2:
        return
    best, second, *_ = sorted(scores, key=scores.__getitem__)
    lead, by_aic = scores[second] - scores[best], min(aic, key=aic.__getitem__)
    strengths = msg("too little to matter"), msg("some evidence"), msg("strong evidence")
    yield Note(
        msg(
            "{name} has the lowest {criterion}, {lead:,.1f} below that of {second}, which is {strength}.",
            name=best,
            criterion=criterion,
            lead=lead,
            second=second,
            strength=strengths[(lead >= SMALL_LEAD) + (lead >= CLEAR_LEAD)],
        )
        + msg(" AIC prefers {name}.", name=by_aic) * (by_aic != best)
    )
    for note in posterior_notes(sound[best]):
        if note.level != "info" and note not in sound[best].problem.data.notes:
            yield replace(note, text=msg("For {name}: {text}", name=best, text=note.text), remedy=None)
