"""Prints the whole speed table of docs/performance.md, in about five minutes.

Run from the project's root: python tests/benchmarks/speed.py [PART ...]
It needs the `test` and `bench` extras. With no display the window is drawn off screen.
"""

import sys
from pathlib import Path

sys.path.insert(1, str(Path(__file__).resolve().parents[2]))

if __name__ == "__main__":
    import fitting
    import window
    import workbooks

    parts = (
        *(fitting.whole_fits, fitting.typed_formula, fitting.regimes_and_sampling, fitting.long_series),
        *(fitting.in_mean, fitting.long_memory, workbooks.solver_workbook),
        *(fitting.per_row, fitting.daily_backtest, window.launch, window.first_solve, window.at_work),
    )
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
