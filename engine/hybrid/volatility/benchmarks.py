"""The simple forecasts that a net has to beat. Like the net, they learn from the training rows alone."""

import numpy as np

from engine.hybrid.scaling import windows
from engine.hybrid.volatility.features import GARCH, PAST, Days
from engine.hybrid.volatility.recipe import HAR_ROWS, Split
from engine.report import Floats


def simple_forecasts(days: Days, split: Split, extras: tuple[str, ...], floor: float) -> dict[str, Floats]:
    garch, known = days.inputs[GARCH], slice(split.training.stop)
    past = np.where(days.inputs[PAST] == 0, floor, days.inputs[PAST])
    month = windows(np.log(past)[:, None], HAR_ROWS)[:, :, 0]
    har = [np.ones(len(past)), *(month[:, -rows:].mean(axis=1) for rows in (1, 5, HAR_ROWS))]

    def regressed(columns: list[Floats]) -> Floats:
        design = np.column_stack(columns)
        slopes = np.linalg.lstsq(design[split.training], np.log(past[1:])[split.training], rcond=None)[0]
        return np.exp(design @ slopes)

    return {
        "garch": garch,
        "garch_rescaled": garch * days.target[known].mean() / garch[known].mean(),
        "yesterday": past,
        "har": regressed(har),
        "har_extended": regressed([*har, np.log(garch), *(days.inputs[name] for name in extras)]),
    }
