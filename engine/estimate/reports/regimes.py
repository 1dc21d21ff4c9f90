"""What a report says about regimes: sentences, warnings, tables and charts."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from engine.estimate.mle.flaws import share_on_zeros
from engine.estimate.mle.result import Fit
from engine.estimate.reports.long_run import long_run_doubt, long_run_rows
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
            f"Regime {k + 1} holds {share:.1%} of the time, for {stay:,.1f} rows at a stretch, "
            f"with a volatility around {level:.3g}{unit}."
        )
    now = int(np.argmax(fit.last_filtered))
    yield Note(
        f"On the last row regime {now + 1} is the most likely, with a chance of {fit.last_filtered[now]:.0%}."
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
            f"Regime {k + 1} is nearly empty: it covers about {rows[k]:.0f} rows, too few to estimate it. "
            f"Try fewer regimes{'' if fit.structure.dist.fat_tailed else ', or t errors'}.",
            "warning",
        )
    for k in np.flatnonzero((zeros > 0.25) & (zeros > 2 * np.mean(fit.data.y == 0))):
        yield Note(
            f"Regime {k + 1} collapses onto zero returns: they are {zeros[k]:.0%} of its rows. It describes days "
            "without trading, not a state of the market. Remove those days, or use fewer regimes.",
            "warning",
        )
    for regime, own in enumerate(fit.long_runs):
        if (
            why := "the variance has no level that it returns to"
            if own.variance is None
            else long_run_doubt(fit, regime)
        ):
            yield Note(
                f"The long-run figures of regime {regime + 1}, and its place in the order, are not reliable: {why}.",
                "warning",
            )
    for a, b in combinations(range(len(rows)), 2):
        # Summed over the rows, this is about the evidence, in ln L, that tells the two densities apart.
        both = found.smoothed[a] + found.smoothed[b]
        if np.nansum(both * np.minimum((found.log_density[a] - found.log_density[b]) ** 2, 100)) / 2 < 2:
            yield Note(f"Regimes {listing([a + 1, b + 1])} are all but equal. Use fewer regimes.", "warning")


def regime_tables(fit: Fit) -> tuple[Table, ...]:
    if (found := fit.columns.regimes) is None:
        return ()
    names = [f"Regime {k + 1}" for k in range(fit.structure.regimes)]
    figures = [long_run_rows(fit, k) for k in range(len(names))]
    rows: dict[str, list[Cell]] = {
        "Share of time": np.nanmean(found.smoothed, axis=1).tolist(),
        "Duration": found.durations.tolist(),
        **{title: [own[title][0] for own in figures] for title in figures[0]},
        "Long-run figures": [own["Long-run variance"][1] for own in figures],
        "Chance on the last row": [*fit.last_filtered],
    }
    each = tuple((title, *values) for title, values in rows.items() if any(v is not None for v in values))
    moves = tuple((f"From regime {k}", *row) for k, row in enumerate(found.transition.tolist(), start=1))
    return (
        Table("Regimes", ("Measure", *names), each),
        Table(
            "Transition matrix",
            ("Chance of moving", *(f"To regime {k + 1}" for k in range(len(names)))),
            moves,
        ),
    )
