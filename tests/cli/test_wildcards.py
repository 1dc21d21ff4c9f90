from argparse import Namespace

import pytest

from engine.cli.commands import run
from engine.cli.wildcards import expand


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "rates [2025]").mkdir()
    for name in ("b.csv", "a(1).csv", "~$b.csv"):
        (folder / name).write_text("ret\n1.0\n-2.0\n0.5\n0\n1.5\n")
    return folder


def test_a_batch_takes_every_match_but_excels_lock_files(folder):
    expand(given := Namespace(files=[folder / "*.csv"]))
    assert [path.name for path in given.files] == ["a(1).csv", "b.csv"]


@pytest.mark.parametrize(
    ("pattern", "status", "message"), [("a*.csv", 0, ""), ("*.csv", 2, "matches 2"), ("*.xls", 2, "No file")]
)
def test_other_commands_take_one_match(folder, capsys, pattern, status, message):
    assert run(["read", str(folder / pattern)]) == status
    assert message in capsys.readouterr().err
