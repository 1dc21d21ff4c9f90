"""What a report says about regimes: sentences, warnings, tables and charts."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from engine.estimate.mle.flaws import share_on_zeros
from engine.estimate.mle.result import Fit
from engine.estimate.reports.long_run import LONG_RUN_VARIANCE, long_run_doubt, long_run_rows
from engine.message import msg
from engine.report import Cell, Note, Table, listing

FEWEST_ROWS, SMALLEST_SHARE = 10, 0.005


def regime_sentences(fit: Fit) -> Iterator[Note]:
    found = fit.columns.regimes
    assert found is not None
    unit, shares = "%" * (fit.data.kind == "price"), np.nanmean(found.smoothed, axis=1)
    for k, (share, stay, level) in enumerate(
        zip(shares, found.durations, _usual_volatility(fit), strict=True)
    ):
        yield Note(
            msg(
                "Regime {number} holds {share:.1%} of the time, for {stay:,.1f} rows at a stretch, with a "
                "volatility around {level:.3g}{unit}.",
                number=k + 1,
                share=share,
                stay=stay,
                level=level,
                unit=unit,
            )
        )
    now = int(np.argmax(fit.last_filtered))
    yield Note(
        msg(
            "On the last row regime {now} is the most likely, with a chance of {chance:.0%}.",
            now=now + 1,
            chance=fit.last_filtered[now],
        )
    )


def _usual_volatility(fit: Fit) -> list[float]:
    found = fit.columns.regimes
    assert found is not None
    time = np.maximum(np.nansum(found.smoothed, axis=1), 1e-300)
    return np.sqrt(np.nansum(found.smoothed * found.variance, axis=1) / time).tolist()


def regime_warnings(fit: Fit) -> Iterator[Note]:
    if (found := fit.columns.regimes) is None:
        return
    rows, zeros = np.nansum(found.smoothed, axis=1), share_on_zeros(fit.data.y, fit.columns)
    for k in np.flatnonzero(rows < max(FEWEST_ROWS, SMALLEST_SHARE * fit.n)):
        yield Note(
            (
                msg(
                    "Regime {number} is nearly empty: it covers about {rows:.0f} rows, too few to estimate it. "
                    "Try fewer regimes.",
                    number=k + 1,
                    rows=rows[k],
                )
                if fit.structure.dist.fat_tailed
                else msg(
                    "Regime {number} is nearly empty: it covers about {rows:.0f} rows, too few to estimate it. "
                    "Try fewer regimes, or t errors.",
                    number=k + 1,
                    rows=rows[k],
                )
            ),
            "warning",
        )
    for k in np.flatnonzero((zeros > 0.25) & (zeros > 2 * np.mean(fit.data.y == 0))):
        yield Note(
            msg(
                "Regime {number} collapses onto zero returns: they are {share:.0%} of its rows. It describes "
                "days without trading, not a state of the market. Remove those days, or use fewer regimes.",
                number=k + 1,
                share=zeros[k],
            ),
            "warning",
        )
    for regime, own in enumerate(() if fit.structure.equation.has_own_likelihood else fit.long_runs):
        if (
            why := msg("the variance has no level that it returns to")
            if own.variance is None
            else long_run_doubt(fit, regime)
        ):
            yield Note(
                msg(
                    "The long-run figures of regime {regime}, and its place in the order, are not reliable: {why}.",
                    regime=regime + 1,
                    why=why,
                ),
                "warning",
            )
    for a, b in combinations(range(len(rows)), 2):
        # Summed over the rows, this is about the evidence, in ln L, that tells the two densities apart.
        both = found.smoothed[a] + found.smoothed[b]
        if np.nansum(both * np.minimum((found.log_density[a] - found.log_density[b]) ** 2, 100)) / 2 < 2:
            yield Note(
                msg(
                    "Regimes {numbers} are all but equal. Use fewer regimes.", numbers=listing([a + 1, b + 1])
                ),
                "warning",
            )


def regime_tables(fit: Fit) -> tuple[Table, ...]:
    if (found := fit.columns.regimes) is None:
        return ()
    names = [msg("Regime {number}", number=k + 1) for k in range(fit.structure.regimes)]
    figures = [long_run_rows(fit, k) for k in range(len(names))]
    rows: dict[str, list[Cell]] = {
        msg("Share of time"): np.nanmean(found.smoothed, axis=1).tolist(),
        msg("Duration"): found.durations.tolist(),
        **{title: [own[title][0] for own in figures] for title in figures[0]},
        msg("Long-run figures"): [own[LONG_RUN_VARIANCE][1] for own in figures if own],
        msg("Chance on the last row"): [*fit.last_filtered],
    }
    each = tuple((title, *values) for title, values in rows.items() if any(v is not None for v in values))
    moves = tuple(
        (msg("From regime {number}", number=k), *row)
        for k, row in enumerate(found.transition.tolist(), start=1)
    )
    return (
        Table(msg("Regimes"), (msg("Measure"), *names), each),
        Table(
            msg("Transition matrix"),
            (msg("Chance of moving"), *(msg("To regime {number}", number=k + 1) for k in range(len(names)))),
            moves,
        ),
    )
