"""Fitting several models on common rows: a table in journal form, or a ranking with a recommendation."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from engine.analysis.candidates import on_common_rows
from engine.analysis.checks.hypotheses import SIGNIFICANT
from engine.analysis.compare.criteria import Criteria, by_returns_alone, criteria, footing_notes
from engine.analysis.compare.nesting import RatioTest, likelihood_ratio
from engine.analysis.compare.stars import star_notes, stars
from engine.analysis.options import Candidate
from engine.data.dataset import Dataset
from engine.data.selection import Selection
from engine.estimate.charts import time_axis
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.result import Fit
from engine.estimate.reports.findings import findings
from engine.estimate.reports.fit import criteria_rows, fit_fields
from engine.message import figure, first_sentence, msg, without_stop
from engine.model.nulls import null_values
from engine.optimize.threads import Pause, Stopped, share
from engine.report import (
    Cancelled,
    Cell,
    Chart,
    InputError,
    Note,
    Progress,
    Report,
    Step,
    Table,
    Trace,
    listing,
    p_text,
    quiet,
    shown,
)


@dataclass(frozen=True, eq=False)
class Entrant:
    candidate: Candidate
    fit: Fit | None = None
    refusal: str = ""

    @property
    def reason(self) -> str | None:
        """Why it cannot be relied on."""
        if self.fit is None:
            return self.refusal
        return None if self.fit.converged else first_sentence(findings(self.fit)[0].text)


@dataclass(frozen=True, eq=False)
class Standings:
    """What a running search shows."""

    entrants: tuple[Entrant, ...]

    @property
    def report(self) -> Report:
        return Report(msg("Finding the best model…"), tables=(_ranking_table(ranked(self.entrants)),))


def fit_all(
    dataset: Dataset,
    selection: Selection,
    candidates: Sequence[Candidate],
    seed: int,
    progress: Progress = quiet,
) -> list[Entrant]:
    """In the order given, each on a core. After a Stop, those that were finished."""
    each, done = on_common_rows(dataset, selection, candidates), dict[int, Entrant]()

    def one(index: int, _: int, pause: Pause) -> None:
        try:
            fit = maximise(candidates[index].model, each[index], seed, lambda step: pause())
        except InputError as refusal:
            done[index] = Entrant(candidates[index], refusal=str(refusal))
            return
        except Cancelled:
            raise Stopped from None
        if fit.outcome == "stopped":
            raise Stopped
        done[index] = Entrant(candidates[index], fit)

    def pause() -> None:
        if progress(
            Step(msg("Fitting models"), len(done) / len(candidates), Standings(tuple(done.copy().values())))
        ):
            raise Stopped

    try:
        share(range(len(candidates)), one, pause)
    except Stopped:
        if not done:
            raise Cancelled from None
    if all(entrant.fit is None for entrant in done.values()):
        raise InputError(done[min(done)].refusal)
    return [done[index] for index in sorted(done)]


def comparison(entrants: Sequence[Entrant]) -> Report:
    """The first model is the base."""
    fits, tests = _fits(entrants), ratio_tests(entrants)
    first = next(iter(fits.values()))
    return Report(
        msg("Models of {name}, compared", name=first.data.name),
        (
            *_advice(ranked(entrants)),
            *footing_notes(fits),
            *_test_notes(entrants, tests),
            *star_notes(fits),
            _rows_note(first),
            *first.data.notes,
        ),
        tuple(
            table
            for table in (_journal_table(fits, tests), typed_table(fits), _differences(fits))
            if table.rows
        ),
        volatility_charts(fits),
        {"models": model_fields(entrants, tests)},
    )


def _fits(entrants: Sequence[Entrant]) -> dict[str, Fit]:
    return {e.candidate.name: e.fit for e in entrants if e.fit is not None}


def _criteria(fits: dict[str, Fit]) -> dict[str, Criteria]:
    returns_alone = by_returns_alone(fits.values())
    return {name: criteria(fit, returns_alone) for name, fit in fits.items()}


def ratio_tests(entrants: Sequence[Entrant]) -> dict[str, RatioTest]:
    """Against the first model, for those that it nests or is nested in."""
    base, fits = entrants[0].fit, _fits(entrants)
    return {name: test for name, fit in fits.items() if base and (test := likelihood_ratio(base, fit))}


def model_fields(entrants: Sequence[Entrant], tests: dict[str, RatioTest]) -> list[dict]:
    fits = _fits(entrants)
    footing = {"returns_alone": by_returns_alone(fits.values())}
    compared = {name: found._asdict() | footing for name, found in _criteria(fits).items()}
    ratios = {name: asdict(test) for name, test in tests.items()}
    return [
        _fields(e) | {"compared": compared.get(e.candidate.name), "lr": ratios.get(e.candidate.name)}
        for e in entrants
    ]


def _fields(entrant: Entrant) -> dict:
    if entrant.fit is None:
        return {"name": entrant.candidate.name, "converged": False, "notes": [entrant.refusal]}
    return {
        "name": entrant.candidate.name,
        **fit_fields(entrant.fit),
        "notes": [note.text for note in findings(entrant.fit)],
    }


def _rows_note(fit: Fit) -> Note:
    return Note(msg("All were fitted by maximum likelihood to the same {n:,} returns.", n=fit.n))


def _parameter_rows(name: str, fits: list[Fit]) -> Iterator[tuple[Cell, ...]]:
    def cells(cell: Callable[[Fit], Cell]) -> list[Cell]:
        return [cell(fit) if name in fit.params else None for fit in fits]

    yield name, *cells(lambda fit: shown(fit.params[name]) + stars(fit, name))
    yield "", *cells(lambda fit: msg("({error})", error=shown(fit.std_errors[name]) or fit.no_error[name]))
    nulls = cells(lambda fit: null_values(fit.structure)[name])
    if any(nulls):
        yield (
            msg("{name} is tested against", name=name),
            *(None if null is None else figure(float(null), "g") for null in nulls),
        )


def _journal_table(fits: dict[str, Fit], tests: dict[str, RatioTest]) -> Table:
    rows = [
        row
        for name in dict.fromkeys(name for fit in fits.values() for name in fit.params)
        for row in _parameter_rows(name, [*fits.values()])
    ]
    k, loglik, *penalised = zip(*_criteria(fits).values(), strict=True)
    scores = [*map(criteria_rows, *penalised, (fit.n for fit in fits.values()))]
    returns_alone = by_returns_alone(fits.values())
    rows += [(msg("ln L of the returns") if returns_alone else "ln L", *loglik)]
    rows += [(title, *(own[title] for own in scores)) for title in scores[0]]
    rows += [(msg("Persistence"), *(fit.persistence for fit in fits.values())), (msg("Free parameters"), *k)]
    if tests:
        columns = [_test_cells(tests[name]) if name in tests else {} for name in fits]
        titles = dict.fromkeys(title for column in columns for title in column)
        rows += [(title, *(column.get(title) for column in columns)) for title in titles]
    return Table(
        msg("Estimates, with standard errors (* 10%, ** 5%, *** 1%)"), (msg("Parameter"), *fits), tuple(rows)
    )


def typed_table(fits: dict[str, Fit]) -> Table:
    """Their names do not say what they are."""
    typed = {name: fit.structure for name, fit in fits.items() if fit.structure.entry.name == "formula"}
    rows = tuple((name, structure.equation.on_one_line) for name, structure in typed.items())
    return Table(msg("The typed models"), (msg("Model"), msg("Formula")), rows)


def _test_cells(test: RatioTest) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        msg("Likelihood ratio"): test.stat,
        msg("Degrees of freedom"): test.df,
        "p": shown(test.p, "p"),
        msg("Robust p"): shown(test.robust_p, "p"),
    }
    return cells | (
        {msg("Remark"): msg("Approximate p") if test.identified else msg("Unreliable p")}
        if test.approximate
        else {}
    )


def _differences(fits: dict[str, Fit]) -> Table:
    base = next(iter(fits))
    estimated = {name: value for name, value in fits[base].params.items() if name not in fits[base].no_error}
    return differences_table({name: fit.params for name, fit in fits.items()} | {base: estimated})


def differences_table(estimates: Mapping[str, Mapping[str, float]]) -> Table:
    """Of each model's estimates from the first's."""
    (base_name, base), *others = estimates.items()
    rows = [
        (name, *(100 * (own[name] - value) / abs(value) if name in own else None for _, own in others))
        for name, value in base.items()
        if others and value
    ]
    return Table(
        msg("Difference from {base_name}, in percent", base_name=base_name),
        (msg("Parameter"), *(name for name, _ in others)),
        tuple(rows),
    )


def volatility_charts(fits: Mapping[str, Fit]) -> tuple[Chart, ...]:
    """One, unless no model has a variance."""
    if not (drawn := {name: fit for name, fit in fits.items() if fit.structure.equation.has_variance}):
        return ()
    first = next(iter(drawn.values()))
    title, x = time_axis(first.data.part(len(first.data.y) - first.n, len(first.data.y)))
    curves = tuple(Trace(name, x, np.sqrt(fit.variance[-fit.n :])) for name, fit in drawn.items())
    return (Chart(msg("Volatility"), title, first.data.unit_title, curves),)


def _test_notes(entrants: Sequence[Entrant], tests: dict[str, RatioTest]) -> Iterator[Note]:
    base = entrants[0]
    for entrant in entrants[1:]:
        if base.fit is None or entrant.fit is None or base.reason or entrant.reason:
            continue
        if (test := tests.get(entrant.candidate.name)) is None:
            yield Note(
                msg(
                    "No likelihood-ratio test applies between {base} and {other}: go by AIC and BIC.",
                    base=base.candidate.name,
                    other=entrant.candidate.name,
                )
            )
            continue
        small, large = (
            e.candidate.name for e in ((base, entrant) if base.fit.k < entrant.fit.k else (entrant, base))
        )
        yield ratio_verdict(test, small, large)


def ratio_verdict(test: RatioTest, small: str, large: str) -> Note:
    figures = msg("likelihood ratio {stat:.2f}, {p}", stat=test.stat, p=p_text(test.p))
    if test.p >= SIGNIFICANT:
        text = msg(
            "{large} does not fit significantly better than {small} ({figures}).",
            large=large,
            small=small,
            figures=figures,
        )
    elif not test.identified:
        return Note(
            msg(
                "The test cannot say whether {large} fits better than {small} ({figures}). A parameter is "
                "not identified under the smaller model, so this p is only approximate, and often far too "
                "small. Go by BIC.",
                large=large,
                small=small,
                figures=figures,
            ),
            "warning",
        )
    elif test.robust_p >= SIGNIFICANT:
        text = msg(
            "{large} may fit better than {small} ({figures}), but not once the test allows for errors of "
            "another shape (robust {p}).",
            large=large,
            small=small,
            figures=figures,
            p=p_text(test.robust_p),
        )
    else:
        text = msg(
            "{large} fits significantly better than {small} ({figures}).",
            large=large,
            small=small,
            figures=figures,
        )
    if not test.identified:
        return Note(
            msg(
                "{text} A parameter is not identified under the smaller model, so this p is only approximate.",
                text=text,
            )
        )
    if test.approximate:
        return Note(
            msg(
                "{text} A parameter is on a bound under the smaller model, so this p is only approximate.",
                text=text,
            )
        )
    return Note(text)


def ranked(entrants: Sequence[Entrant]) -> list[Entrant]:
    bic = {name: found.bic for name, found in _criteria(_fits(entrants)).items()}
    return sorted(
        entrants, key=lambda e: (e.reason is not None, bic.get(e.candidate.name, math.inf), e.candidate.name)
    )


def _advice(order: list[Entrant]) -> Iterator[Note]:
    sound = [(e.candidate.name, e.fit) for e in order if e.reason is None and e.fit]
    if len(sound) > 1:
        (name, best), second, scores = sound[0], sound[1][0], _criteria(_fits(order))
        lead = scores[second].bic - scores[name].bic
        strength = (
            msg("too little to matter")
            if lead < 2
            else msg("some evidence")
            if lead < 6
            else msg("strong evidence")
        )
        by_aic = min(sound, key=lambda pair: scores[pair[0]].aic)[0]
        aic = (
            msg("AIC agrees.")
            if by_aic == name
            else msg("AIC, which forgives parameters more, prefers {by_aic}.", by_aic=by_aic)
        )
        yield Note(
            msg(
                "{name} is recommended. It has the lowest BIC, {lead:,.1f} below that of {second}, which is "
                "{strength}. {aic}",
                name=name,
                lead=lead,
                second=second,
                strength=strength,
                aic=aic,
            )
        )
        yield from (
            replace(n, text=msg("For {name}: {text}", name=name, text=n.text), remedy=None)
            for n in findings(best)
            if n.level != "info" and n not in best.data.notes
        )
    if failed := [e for e in order if e.reason is not None]:
        reasons = (
            msg("{name} ({reason})", name=e.candidate.name, reason=without_stop(e.reason or ""))
            for e in failed
        )
        yield Note(msg("Not to be relied on: {reasons}.", reasons=listing(reasons, most=3)), "warning")


def ranking(entrants: Sequence[Entrant], planned: int) -> Report:
    order = ranked(entrants)
    first = next(entrant.fit for entrant in order if entrant.fit)
    stopped = (
        [
            Note(
                msg("Stopped after {count} of {planned} models.", count=len(order), planned=planned),
                "warning",
            )
        ]
        if len(order) < planned
        else []
    )
    notes = (*stopped, *_advice(order), *footing_notes(_fits(order)), _rows_note(first))
    return Report(msg("The best model of {name}", name=first.data.name), notes, (_ranking_table(order),))


def _ranking_table(order: list[Entrant]) -> Table:
    scores = _criteria(_fits(order))

    def row(rank: int, entrant: Entrant) -> tuple[Cell, ...]:
        own, best = (scores.get(each.candidate.name) for each in (entrant, order[0]))
        figures = (*own, own.bic - best.bic) if own and best else (None,) * 6
        return (None if entrant.reason else rank, entrant.candidate.name, *figures, entrant.reason)

    headers = (
        msg("Rank"),
        msg("Model"),
        msg("Parameters"),
        "ln L",
        "AIC",
        "BIC",
        "HQ",
        msg("Behind"),
        msg("Remark"),
    )
    return Table(
        msg("Ranking by BIC"),
        headers,
        tuple(row(rank, entrant) for rank, entrant in enumerate(order, start=1)),
    )
