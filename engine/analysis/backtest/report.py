"""A backtest of Value at Risk and of the volatility forecast, as a report."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import stats

from engine.analysis import advice
from engine.analysis.backtest.options import BacktestOptions
from engine.analysis.backtest.rolling import Roller, Track
from engine.analysis.candidates import own_series
from engine.analysis.checks import hypotheses
from engine.analysis.checks.hypotheses import SIGNIFICANT, LossComparison
from engine.analysis.losses import means, volatility_losses
from engine.analysis.options import Candidate
from engine.data.dataset import Dataset
from engine.data.selection import Selection
from engine.data.series import Series
from engine.data.transforms.dummies import calendar_dummies
from engine.estimate.charts import time_axis
from engine.estimate.problem import FEWEST_ROWS, check_estimable, pose
from engine.formula.equation import regressor_index
from engine.message import completed, figure, msg, plural
from engine.model.assembly import same_row_regressors
from engine.report import (
    Cell,
    Chart,
    Floats,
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

USUAL_WINDOW, BASEL_ROWS = 1000, 250
_ZONES = {"green": msg("green"), "yellow": msg("yellow"), "red": msg("red")}
_TESTS = {
    "kupiec": msg("Kupiec"),
    "independence": msg("Independence"),
    "christoffersen": msg("Christoffersen"),
}


@dataclass(frozen=True, eq=False)
class Rolling:
    """What a running backtest shows. It is worked out only when it is looked at."""

    roller: Roller
    name: str

    @cached_property
    def charts(self) -> tuple[Chart, ...]:
        data = self.roller.data
        return (_chart(data.part(self.roller.window, len(data.y)), self.roller.track(), self.name),)


@dataclass(frozen=True, eq=False)
class Scored:
    """A track on the rows that every model has a forecast for."""

    name: str
    track: Track
    rows: np.ndarray
    y: Floats
    realized: Floats | None
    level: float

    @cached_property
    def breached(self) -> np.ndarray:
        return (self.y < -self.track.var)[self.rows]

    @cached_property
    def ratios(self) -> Floats | None:
        """Forecast over realized volatility, on the rows where that is above zero."""
        if self.realized is None:
            return None
        rows = self.rows & (self.realized > 0)
        return np.sqrt(self.track.variance[rows]) / self.realized[rows]

    @cached_property
    def losses(self) -> dict[str, Floats] | None:
        forecast = np.sqrt(self.track.variance[self.rows])
        return None if self.realized is None else volatility_losses(forecast, self.realized[self.rows])

    @cached_property
    def loss(self) -> Floats:
        """QLIKE. Without realized volatility the squared return stands in, less a term that all models share."""
        if self.losses is not None:
            return self.losses["qlike"]
        return (np.log(self.track.variance) + (self.y - self.track.mean) ** 2 / self.track.variance)[
            self.rows
        ]

    @cached_property
    def fields(self) -> dict[str, Any]:
        breached, recent = self.breached, self.breached[-BASEL_ROWS:]
        tests = {
            "kupiec": hypotheses.kupiec(int(breached.sum()), len(breached), self.level),
            "christoffersen": hypotheses.conditional_coverage(breached, self.level),
            "independence": hypotheses.independence(breached),
        }
        found: dict[str, Any] = {
            "name": self.name,
            "n": len(breached),
            "failed_windows": self.track.failed,
            "breaches": int(breached.sum()),
            "mean_var": float(self.track.var[self.rows].mean()),
            **{key: {"stat": test.stat, "p": test.p} for key, test in tests.items()},
            "basel": hypotheses.traffic_light(int(recent.sum()), len(recent), self.level),
        }
        found["kupiec"]["exact_p"] = hypotheses.exact_kupiec_p(found["breaches"], found["n"], self.level)
        found["independence"]["exact_p"] = hypotheses.exact_runs_p(breached)
        if self.losses is not None:
            found["losses"] = means(self.losses)
        return found


def backtest(
    dataset: Dataset,
    selection: Selection,
    candidates: Sequence[Candidate],
    options: BacktestOptions,
    seed: int = 0,
    progress: Progress = quiet,
) -> Report:
    """The first model is the subject, and the others are measured against it."""
    each = own_series(dataset, selection, candidates)
    window = _window(options, len(each[0].y))
    tested = each[0].part(window, len(each[0].y))
    realized = None if options.rv is None else dataset.column(options.rv).values[tested.positions]
    if realized is not None and (realized < 0).any():
        raise InputError(
            msg("'{rv}' has negative values, so it is no volatility. Choose another column.", rv=options.rv)
        )
    tracks = []
    for number, (candidate, data) in enumerate(zip(candidates, each, strict=True)):
        check_estimable(pose(candidate.model, data))
        roller = Roller(candidate.model, data, window, options, seed)
        roller.roll(partial(_watch, progress, Rolling(roller, candidate.name), number, len(candidates)))
        tracks.append(roller.track())
    rows = np.isfinite(sum((track.var for track in tracks), start=tested.y))
    if not rows.any():
        raise InputError(
            msg("No window gave a model that converged. Use a longer window, or a simpler model.")
        )
    if realized is not None and np.count_nonzero(rows & (realized > 0)) < 2:
        raise InputError(
            msg(
                "'{rv}' has no values above zero on the tested rows. Choose a column of realized volatility.",
                rv=options.rv,
            )
        )
    scored = [
        Scored(r.name, t, rows, tested.y, realized, options.level)
        for r, t in zip(candidates, tracks, strict=True)
    ]
    report = _report(scored, tested, window, options, advice.for_breaches(candidates[0].structure))
    return replace(report, notes=(*_caveats(candidates, each, int(rows.sum()), options.level), *report.notes))


def _watch(progress: Progress, rolling: Rolling, number: int, count: int) -> bool | None:
    share = rolling.roller.done / len(rolling.roller.means)
    return progress(Step(msg("Backtesting"), (number + share) / count, rolling))


def _caveats(
    candidates: Sequence[Candidate], each: Sequence[Series], count: int, level: float
) -> Iterator[Note]:
    for candidate, data in zip(candidates, each, strict=True):
        names = same_row_regressors(candidate.structure)
        now = [*(candidate.x[regressor_index(name)] for name in names), *candidate.mean_x]
        if now := [name for name in now if name not in calendar_dummies(data)]:
            yield Note(
                msg(
                    "{name} reads {now} on the very row that it forecasts. Unless that is known in advance, this "
                    "backtest flatters it. Use the row before instead.",
                    name=candidate.name,
                    now=listing(now),
                ),
                "problem",
            )
    if count * level < 2:
        yield Note(
            msg(
                "{count:,} rows are too few to judge this VaR: under two breaches are expected.", count=count
            ),
            "warning",
        )


def _window(options: BacktestOptions, count: int) -> int:
    if options.window is None and count < 2 * FEWEST_ROWS:
        raise InputError(
            msg(
                "A backtest needs at least {fewest_rows} returns, and there are {count}. Use more rows.",
                fewest_rows=2 * FEWEST_ROWS,
                count=count,
            )
        )
    window = min(USUAL_WINDOW, count // 2) if options.window is None else options.window
    if not FEWEST_ROWS <= window < count:
        raise InputError(
            msg(
                "A window of {window:,} rows cannot be used on {count:,} returns. It needs at least "
                "{fewest_rows}, and must leave rows to test.",
                window=window,
                count=count,
                fewest_rows=FEWEST_ROWS,
            )
        )
    return window


def _report(
    scored: list[Scored], tested: Series, window: int, options: BacktestOptions, remedy: str | None
) -> Report:
    first, track = scored[0], scored[0].track
    duels = {other.name: LossComparison.of(first.loss, other.loss) for other in scored[1:]}
    models = [s.fields | {"diebold_mariano": asdict(d) if (d := duels.get(s.name)) else None} for s in scored]
    title, x = time_axis(tested)
    columns = {
        title: x,
        msg("Return"): tested.y,
        msg("Mean"): track.mean,
        msg("Variance"): track.variance,
        "VaR": track.var,
        "ES": track.es,
    }

    method = Note(_method(window, options))
    return Report(
        msg("Backtest of {tested}: {first}", tested=tested.name, first=first.name),
        (*_verdicts(first, remedy), *_duel_notes(first, duels), *_gaps(scored), method, *tested.notes),
        (_table(scored, duels),),
        (_chart(tested, track, first.name),),
        first.fields | {"models": models},
        {msg("Backtest rows"): columns | {msg("Breach"): 1.0 * (tested.y < -track.var)}},
    )


def _method(window: int, options: BacktestOptions) -> str:
    if options.expanding:
        return plural(
            "It was refitted by maximum likelihood every {count} row, on an expanding window from {window:,} rows.",
            "It was refitted by maximum likelihood every {count} rows, on an expanding window from {window:,} rows.",
            count=options.refit,
            window=window,
        )
    return plural(
        "It was refitted by maximum likelihood every {count} row, on a rolling window of {window:,} rows.",
        "It was refitted by maximum likelihood every {count} rows, on a rolling window of {window:,} rows.",
        count=options.refit,
        window=window,
    )


def _verdicts(first: Scored, remedy: str | None) -> Iterator[Note]:
    found, expected = first.fields, first.level * len(first.breached)
    count = msg(
        "The {level:g}% VaR was breached on {breaches:,} of {n:,} rows, where {expected:,.1f} are expected",
        level=100 * first.level,
        breaches=found["breaches"],
        n=found["n"],
        expected=expected,
    )
    chance = msg("Kupiec, exact {p}", p=p_text(found["kupiec"]["exact_p"]))
    if found["kupiec"]["exact_p"] >= SIGNIFICANT:
        yield Note(count + ". " + msg("That is within chance ({chance}).", chance=chance))
    else:
        too_many = found["breaches"] > expected
        text = (
            count + ". " + msg("The model understates the risk ({chance}).", chance=chance)
            if too_many
            else count + ". " + msg("The model overstates the risk ({chance}).", chance=chance)
        )
        yield Note(text, "warning", remedy if too_many else None)
    chance = msg("independence, exact {p}", p=p_text(found["independence"]["exact_p"]))
    if found["independence"]["exact_p"] >= SIGNIFICANT:
        yield Note(msg("There is no sign that breaches come in runs ({chance}).", chance=chance))
    else:
        yield Note(
            msg("Breaches come in runs, so the model reacts too slowly ({chance}).", chance=chance), "warning"
        )
    recent = first.breached[-BASEL_ROWS:]
    text = plural(
        "Basel's traffic light is {colour}: {count} breach in the last {rows} rows.",
        "Basel's traffic light is {colour}: {count} breaches in the last {rows} rows.",
        count=int(recent.sum()),
        colour=_ZONES[found["basel"]],
        rows=len(recent),
    )
    yield Note(text, "info" if found["basel"] == "green" else "warning")
    if found["basel"] == "yellow":
        chance = figure(stats.binom.sf(recent.sum() - 1, len(recent), first.level), ".1%")
        yield Note(msg("A right model has as many or more {chance} of the time.", chance=chance))


def _duel_notes(first: Scored, duels: dict[str, LossComparison]) -> Iterator[Note]:
    for name, duel in duels.items():
        if not duel.is_decided:
            text = msg(
                "{first} forecasts volatility about as well as {other} (Diebold-Mariano on QLIKE, robust {p})."
            )
        elif duel.stat < 0:
            text = msg(
                "{first} forecasts volatility better than {other} (Diebold-Mariano on QLIKE, robust {p})."
            )
        else:
            text = msg(
                "{first} forecasts volatility worse than {other} (Diebold-Mariano on QLIKE, robust {p})."
            )
        yield Note(completed(text, first=first.name, other=name, p=p_text(duel.robust_p)))
    if first.ratios is not None and not 1 / 3 < (ratio := float(np.median(first.ratios))) < 3:
        yield Note(
            msg(
                "The forecasts are typically {ratio:.3g} times the realized volatility. Check that its "
                "column holds a volatility, not a variance, in the units of the returns.",
                ratio=ratio,
            ),
            "warning",
        )


def _gaps(scored: list[Scored]) -> Iterator[Note]:
    for each in (each for each in scored if each.track.failed):
        text = msg(
            "{name} did not converge in {failed:,} of {windows:,} windows.",
            name=each.name,
            failed=each.track.failed,
            windows=each.track.windows,
        )
        yield Note(msg("{text} Those kept the values from before.", text=text), "warning")
    if missing := int((~scored[0].rows).sum()):
        yield Note(
            msg("{missing:,} rows had no forecast, and are left out of the tests.", missing=missing),
            "warning",
        )


def _table(scored: list[Scored], duels: dict[str, LossComparison]) -> Table:
    def column(each: Scored) -> dict[str, Cell]:
        found, duel = each.fields, duels.get(each.name)
        cells = {
            msg("Rows tested"): found["n"],
            msg("Breaches"): found["breaches"],
            msg("Mean VaR"): found["mean_var"],
        }
        for key, test in _TESTS.items():
            cells |= {test: found[key]["stat"], test + " p": shown(found[key]["p"], "p")}
            if "exact_p" in found[key]:
                cells[msg("{test} exact p", test=test)] = shown(found[key]["exact_p"], "p")
        cells |= {msg("Basel zone"): _ZONES[found["basel"]], msg("Failed windows"): found["failed_windows"]}
        cells |= {key.upper(): value for key, value in found.get("losses", {}).items()}
        return cells | (
            {
                msg("Diebold-Mariano"): duel.stat if duel else None,
                msg("Diebold-Mariano p"): shown(duel.p, "p") if duel else None,
                msg("Diebold-Mariano robust p"): shown(duel.robust_p, "p") if duel else None,
            }
            if duels
            else {}
        )

    columns = [column(each) for each in scored]
    return Table(
        msg("Backtest"),
        (msg("Measure"), *(s.name for s in scored)),
        tuple((key, *(c[key] for c in columns)) for key in columns[0]),
    )


def _chart(tested: Series, track: Track, name: str) -> Chart:
    title, x = time_axis(tested)
    limit = -np.r_[track.var, np.full(len(x) - len(track.var), np.nan)]
    breaches = Trace(msg("Breaches"), x[tested.y < limit], tested.y[tested.y < limit], "points")
    traces = (Trace(msg("Return"), x, tested.y, "faint"), Trace("VaR", x, limit), breaches)
    return Chart(msg("Value at Risk: {name}", name=name), title, tested.unit_title, traces)
