"""A batch's chart: the volatility of each series in a panel of its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.estimate.charts import time_axis
from engine.estimate.mle.result import Fit
from engine.message import msg
from engine.report import Chart, Trace
from engine.study.running.checkpoint import Result

MOST_PANELS = 24
MOST_POINTS = 400
"""About a panel's width in pixels. Every finished series stores its curve."""


def volatility_curve(fit: Fit) -> dict[str, Any] | None:
    """As plain lists. Of each stretch of rows the highest is kept, so that no peak is lost."""
    if not fit.structure.equation.has_variance:
        return None
    x, variance = time_axis(fit.data)[1][-fit.n :], fit.variance[-fit.n :]
    stretches = np.array_split(np.arange(fit.n), min(fit.n, MOST_POINTS))
    rows = [stretch[variance[stretch].argmax()] for stretch in stretches]
    dated = fit.data.dates is not None
    return {
        "dates" if dated else "rows": x[rows].astype(str if dated else int).tolist(),
        "values": [float(f"{value:.5g}") for value in np.sqrt(variance[rows])],
    }


def panels(results: Sequence[Result]) -> list[Chart]:
    return [_panel(result) for result in results if result.get("volatility")]


def _panel(result: Result) -> Chart:
    curve = result["volatility"]
    dated = "dates" in curve
    x = np.array(curve["dates"], dtype="datetime64[s]") if dated else np.array(curve["rows"])
    return Chart(
        result["name"],
        msg("Date") if dated else msg("Row"),
        msg("Percent") if result["kind"] == "price" else msg("Volatility"),
        (Trace(msg("Volatility"), x, np.array(curve["values"])),),
        panel_of=msg("The volatility of each series"),
    )
