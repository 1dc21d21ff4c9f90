"""Times the reading of million-row CSV files, detection included, against pandas told the format.

Run from the project's root: python tests/benchmarks/reading.py
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from engine.data.reading import read_file
from engine.data.selection import Selection, select

ROWS = 1_000_000
TARGET = 3.0
PLAIN = {"float_format": "%.2f"}
INDONESIAN = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y %H:%M"}
CASES = (
    ("date and close", ["Close"], PLAIN, {}),
    ("date and five columns", ["Open", "High", "Low", "Close", "Adj Close"], PLAIN, {}),
    ("17-digit values", ["Close"], {}, {}),
    ("day first, decimal commas", ["Close"], PLAIN | INDONESIAN, INDONESIAN),
)


def best_time(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def prices(rows, names):
    steps = np.random.default_rng(1).normal(0, 5e-4, (rows, len(names)))
    dates = pd.date_range("2015-01-01", periods=rows, freq="min", name="Date")
    return pd.DataFrame(9000 * np.exp(steps.cumsum(axis=0)), dates, names)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        print(f"{ROWS:,} rows{'Volsheet':>24}{'pandas':>9}{'ratio':>7}   (target: at most {TARGET:g})")
        for title, names, written, told in CASES:
            prices(ROWS, names).to_csv(path, **written)
            peer = partial(pd.read_csv, path, parse_dates=["Date"], **told)
            dataset, frame = read_file(path), peer()
            np.testing.assert_allclose(dataset.column("Close").values, frame["Close"], rtol=1e-14)
            np.testing.assert_array_equal(dataset.dates, frame["Date"].to_numpy("datetime64[s]"))
            ours, theirs = best_time(partial(read_file, path)), best_time(peer)
            print(f"{title:<30}{ours:>6.2f} s{theirs:>7.2f} s{ours / theirs:>7.2f}")
        prices(5000, ["Close"]).to_csv(path)
        selecting = best_time(partial(select, read_file(path), Selection()), repeats=50)
        print(f"Selecting a series of 5,000 rows: {1000 * selecting:.2f} ms")


if __name__ == "__main__":
    main()
