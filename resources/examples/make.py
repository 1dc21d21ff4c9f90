"""Remakes the simulated example and its net. From the project's root: python -m resources.examples.make

Log volatility is a slow and a quick autoregression added up, and the quick one rises after a fall. Each day has
78 normal returns, which give its return and its realized volatility. The net is trained on days before the file's.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from engine.files.examples import SIMULATED
from resources import FOLDER

EARLIER_DAYS, DAYS, STEPS_A_DAY = 3000, 1500, 78


def simulated_rows() -> list[str]:
    rng, slow, quick, rows = np.random.default_rng(1), 0.0, 0.0, []
    for day in np.busday_offset(np.datetime64("2008-01-02"), np.arange(EARLIER_DAYS + DAYS)):
        shocks = rng.standard_normal(STEPS_A_DAY) / STEPS_A_DAY**0.5
        returns = np.exp(slow + quick) * shocks
        rows.append(f"{day},{returns.sum():.4f},{np.linalg.norm(returns):.4f}")
        slow = 0.99 * slow + 0.045 * rng.standard_normal()
        quick = 0.7 * quick + 0.14 * rng.standard_normal() - 0.09 * shocks.sum()
    return rows


def write_rows(path: Path, rows: list[str]) -> None:
    path.write_text("\n".join(["date,return,rv", *rows, ""]), "utf-8")


if __name__ == "__main__":
    rows = simulated_rows()
    write_rows(SIMULATED, rows[EARLIER_DAYS:])
    with tempfile.TemporaryDirectory() as scratch:
        write_rows(earlier := Path(scratch, "simulated_earlier.csv"), rows[:EARLIER_DAYS])
        options = ["--column", "return", "--rv", "rv", "--dist", "t"]
        net = SIMULATED.with_name("simulated_garch_lstm.onnx")
        subprocess.run(
            [sys.executable, FOLDER.parent / "main.py", "hybrid", earlier, *options, "--out", net], check=True
        )
