"""The recipe in docs/architecture.md: an analysis that is one new folder, and no edit anywhere."""

import subprocess
import sys

from engine.document.state import Source
from engine.files.kinds import load
from resources import EXAMPLE, FOLDER

SPEC = """
from dataclasses import dataclass

import numpy as np

from engine.analysis.spec import Command, Spec, Uses
from engine.options import Options, option
from engine.report import Report, Table


@dataclass(frozen=True)
class ExtremesOptions(Options):
    count: int = option("Returns", "How many to list.", default=3, low=1, high=50)
    least: float = option("At least", default=0.0, low=0)
    side: str = option("Side", default="falls", choices={"falls": "Falls", "rises": "Rises"})
    sizes: bool = option("Without signs", default=False)
    beside: str | None = option("Beside", default=None, unset="none", columns="others")


def run(given, progress):
    own, y = given.options, np.sort(given.data.y)
    found = [float(v) for v in (y if own.side == "falls" else y[::-1])[: own.count] if abs(v) >= own.least]
    found = [*map(abs, found)] if own.sizes else found
    table = Table("Returns", ("Return",), tuple((v,) for v in found))
    return Report("The largest returns", tables=(table,), fields={"returns": found, "beside": own.beside})


SPECS = (
    Spec(name="extremes", title="Extremes", order=15, uses=Uses.SERIES, options=ExtremesOptions, run=run,
         command=Command("extremes", "list the largest returns"), manual="analysis.md"),
)
"""

USE = """
import contextlib, io, json, sys
from pathlib import Path

import engine.analysis

folder, example = Path(sys.argv[1]), sys.argv[2]
engine.analysis.__path__.append(str(folder))

from PySide6.QtWidgets import QApplication

from engine.cli import commands
from engine.document import edits
from engine.document.analyses import is_current
from engine.document.state import Source
from engine.files.kinds import load
from gui.window import Window

assert "numba" not in sys.modules


def command(*arguments):
    with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
        return commands.run(["extremes", *map(str, arguments), "--json"]), said.getvalue()


flags = "--column USD --count 2 --least 0,5 --side rises --sizes --beside EUR".split()
status, said = command(example, *flags, "--out", project := folder / "kept.volsheet")
answer = json.loads(said)
assert status == 0 and answer["returns"][0] > answer["returns"][1] > 0.5 and answer["beside"] == "EUR", said
assert command(example, "--count", 51) == (2, "Returns: the value must be from 1 to 50, not 51 (--count).\\n")

document = load(Source(project))
assert document.options.extremes.least == 0.5 and is_current(document, "extremes")
assert is_current(edits.with_parts(document, dist="t"), "extremes")
assert not is_current(edits.with_options(document, "extremes", count=4), "extremes")

import openpyxl

assert command(project, "--out", folder / "kept.xlsx") == (0, said)
assert "Extremes" in openpyxl.load_workbook(folder / "kept.xlsx", read_only=True).sheetnames

app, window = QApplication([]), Window()
window.show()
window.bench.adopt(document)
window.show_analysis("extremes")
assert window.pages.tabText(window.pages.currentIndex() - 1) == "Checks"
controls = window.analyses["extremes"].controls
assert controls.entered() == vars(document.options.extremes)
controls["count"].setValue(5)
while window.bench.jobs.busy():
    app.processEvents()
assert len(window.bench.document.analyses["extremes"].report.fields["returns"]) == 5
window.bench.mark_saved(window.bench.document, None)
window.close()
"""


def test_a_new_folder_gets_its_command_page_export_and_place_in_the_project(tmp_path):
    (folder := tmp_path / "extremes").mkdir()
    (folder / "__init__.py").touch()
    (folder / "spec.py").write_text(SPEC)
    command = [sys.executable, "-c", USE, tmp_path, EXAMPLE]
    done = subprocess.run(command, cwd=FOLDER.parent, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr

    assert load(Source(tmp_path / "kept.volsheet")).analyses == {}, "it opens where the analysis is unknown"
