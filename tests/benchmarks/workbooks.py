"""The rows of the speed table for somebody else's workbook. `speed.py` prints them."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from engine import Model, fit
from engine.report import quiet
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.discovery import Survey
from engine.workbook.formats.reading import read_book
from engine.workbook.solving.problem import pose
from engine.workbook.solving.search import search
from tests.benchmarks.fitting import RETURNS, in_turn
from tests.workbook.books import GARCH_SOLVER, garch_cells, workbook

ROOT = Path(__file__).resolve().parents[2]


def solver_workbook(y=RETURNS[-2500:]):
    content = workbook({"Model": garch_cells(y)}, GARCH_SOLVER)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "book.xlsx")).write_bytes(content)
        seconds = from_opening(path, Path(folder, "cache"))
    survey = Survey(Dependencies(read_book(content)))
    problem = pose(survey.dependencies, survey.models[0])
    works = [partial(search, problem, 0, quiet), partial(fit, Model("zero", init="first"), y)]
    (ours, twin), (solution, fitted) = in_turn(works, 101)
    print(
        f"\nworkbook of {len(y):,} rows: {seconds:.1f} s for the whole command, with its own kernels to compile"
    )
    print(
        f"warm solve: {ours / twin:.2f} times the catalogue's twin; ln L {solution.loglik:.3f}, {fitted.loglik:.3f}"
    )


def from_opening(path, cache):
    """With a cache that has only what any earlier use leaves there: the catalogue's default model."""
    environment = os.environ | {"VOLSHEET_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "main.py"]
    subprocess.run(
        [*command, "fit", "tests/samples/dem2gbp.csv"],
        cwd=ROOT,
        env=environment,
        check=True,
        capture_output=True,
    )
    began = time.perf_counter()
    subprocess.run([*command, "solve", str(path)], cwd=ROOT, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began
