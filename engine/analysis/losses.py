"""How far forecasts are from what came, row by row. Lower is better."""

import numpy as np

from engine.report import Floats


def volatility_losses(forecast: Floats, realized: Floats) -> dict[str, Floats]:
    """Each divides by the realized volatility, so rows where that is zero or missing are left out."""
    ratio = forecast[realized > 0] / realized[realized > 0]
    return {"hmae": np.abs(1 - ratio), "hmse": (1 - ratio) ** 2, "qlike": ratio**-2 + 2 * np.log(ratio) - 1}


def means(losses: dict[str, Floats]) -> dict[str, float]:
    return {name: float(rows.mean()) if len(rows) else np.nan for name, rows in losses.items()}


def level_errors(forecast: Floats, actual: Floats) -> dict[str, float]:
    """MAPE has no value if a level is zero, nor NMSE if all are the same."""
    miss = np.abs(forecast - actual)
    square = float(np.mean(miss**2))
    return {
        "rmse": square**0.5,
        "mae": float(miss.mean()),
        "mape": float(100 * np.mean(miss / np.abs(actual))) if actual.all() else np.nan,
        "nmse": square / float(actual.var()) if np.ptp(actual) else np.nan,
    }
