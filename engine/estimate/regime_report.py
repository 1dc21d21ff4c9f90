"""What a report says about regimes: sentences, warnings, tables and charts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from engine.report import Note, Table, listing

if TYPE_CHECKING:
    from engine.estimate.result import Fit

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
    from engine.estimate.collapse import share_on_zeros

    if (found := fit.columns.regimes) is None:
        return
    rows, zeros = np.nansum(found.smoothed, axis=1), share_on_zeros(fit.data.y, fit.columns)
    for k in np.flatnonzero(rows < max(FEWEST_ROWS, SMALLEST_SHARE * fit.n)):
        yield Note(
            f"Regime {k + 1} is nearly empty: it covers about {rows[k]:.0f} rows, too few to estimate it. "
            "Try fewer regimes, or t errors.",
            "warning",
        )
    for k in np.flatnonzero((zeros > 0.25) & (zeros > 2 * np.mean(fit.data.y == 0))):
        yield Note(
            f"Regime {k + 1} collapses onto zero returns: they are {zeros[k]:.0%} of its rows. It describes days "
            "without trading, not a state of the market. Remove those days, or use fewer regimes.",
            "warning",
        )
    for number, own in enumerate(fit.long_runs, start=1):
        if own.variance is None or (own.half_life or 0) > fit.n:
            yield Note(
                f"In regime {number} a shock outlasts the sample, so its long-run variance, and its place in the "
                "order of the regimes, mean little.",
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
    levels = [own.variance for own in fit.long_runs]
    rows = {
        "Share of time": np.nanmean(found.smoothed, axis=1).tolist(),
        "Duration": found.durations.tolist(),
        "Persistence": [own.persistence for own in fit.long_runs],
        "Half-life": [own.half_life for own in fit.long_runs],
        "Long-run variance": levels,
        "Long-run volatility": [level and math.sqrt(level) for level in levels],
        "Chance on the last row": fit.last_filtered,
    }
    each = tuple((title, *("none" if v is None else v for v in values)) for title, values in rows.items())
    moves = tuple((f"From regime {k}", *row) for k, row in enumerate(found.transition.tolist(), start=1))
    return (
        Table("Regimes", ("Measure", *names), each),
        Table(
            "Transition matrix",
            ("Chance of moving", *(f"To regime {k + 1}" for k in range(len(names)))),
            moves,
        ),
    )
