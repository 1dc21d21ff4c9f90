import os
from dataclasses import replace

import numpy as np
import pytest

from engine.data.typed_dates import typed_date
from engine.document import edits
from engine.document.analyses import analyse, dependencies, is_current, with_analysis
from engine.document.opening import new_document, with_cells, with_step
from engine.document.options import TITLES
from engine.document.source_changes import located, source_change
from engine.document.state import DataStep, Source
from engine.language.formats import Formats
from engine.report import InputError
from tests.rates import write_rates


@pytest.fixture
def path(tmp_path):
    return write_rates(tmp_path / "kurs.csv", 200)


def change(document, since=0.0):
    return source_change(document, located(document.source, None), since)


def test_a_new_seed_outdates_all_that_draw_random_numbers(path):
    document = new_document(Source(path))
    seeded = replace(document, method=replace(document.method, seed=1))
    assert {name for name in TITLES if dependencies(document, name) == dependencies(seeded, name)} == {
        "predict",
        "anova",
    }


def test_the_search_for_the_best_model_follows_what_it_takes_from_the_panel(path):
    document = edits.with_options(new_document(Source(path)), "ranking", variances=("garch-x",))
    before = dependencies(document, "ranking")
    assert dependencies(edits.with_parts(document, dist="t"), "ranking") == before
    assert dependencies(edits.with_parts(document, init="first"), "ranking") != before
    for key in ("x", "mean_x"):
        assert (
            dependencies(
                replace(document, selection=replace(document.selection, **{key: ("Beli",)})), "ranking"
            )
            != before
        )


def test_a_batch_is_out_of_date_once_one_of_its_files_changes(path, tmp_path):
    other = write_rates(tmp_path / "other.csv", 150, "Date,Close,Open")
    document = edits.with_options(new_document(Source(path)), "batch", columns=(), files=(other,))
    document = with_analysis(document, "batch", analyse(document, "batch"))
    os.utime(other, (1, 1))
    assert is_current(document, "batch")
    write_rates(other, 160, "Date,Close,Open")
    assert not is_current(document, "batch")
    other.unlink()
    assert is_current(document, "batch")


def test_growth_and_revisions_are_told_from_a_file_that_was_only_saved_again(path):
    document = new_document(Source(path))
    assert change(document) is None
    assert "grown by 5 rows. They now end on 2021-10-15." in (write_rates(path, 205) and change(document))
    write_rates(path, 200).write_text(path.read_text().replace("2021-01-08,1", "2021-01-08,2"))
    assert "have changed" in change(document)


def test_cells_edited_here_are_no_change_of_the_file(path):
    document = with_cells(new_document(Source(path)), np.array([3]), {"Jual": [1.0]})
    assert change(document, since=path.stat().st_mtime) is None
    assert "grown" in (write_rates(path, 201) and change(document, since=path.stat().st_mtime))


def test_a_joined_file_counts_and_a_missing_one_is_no_change(path, tmp_path):
    other = write_rates(tmp_path / "other.csv", 150, "Date,Oil,Gold")
    document = with_step(new_document(Source(path)), DataStep("join", path=other, columns=("Gold",)))
    write_rates(other, 170, "Date,Oil,Gold")
    assert "'other.csv' have changed" in change(document)
    other.unlink()
    assert located(document.source, None) is None


@pytest.mark.parametrize(
    ("style", "text", "day"),
    [
        ("dd/mm/yyyy", "5/6/22", "2022-06-05"),
        ("mm/dd/yyyy", "5/6/2022", "2022-05-06"),
        ("mm/dd/yyyy", "16/06/2022", "2022-06-16"),
        ("dd/mm/yyyy", "2022-06-05", "2022-06-05"),
        ("yyyy-mm-dd", "17 Agustus 1998", "1998-08-17"),
        ("dd.mm.yyyy", "16062022", "2022-06-16"),
        ("dd/mm/yyyy", "Feb 2024", "2024-02-29"),
        ("dd/mm/yyyy", "2022", "2022-12-31"),
    ],
)
def test_a_typed_end_date(style, text, day):
    assert str(typed_date(text, Formats(date=style), last=True)) == day


@pytest.mark.parametrize("text", ["5/6/2022", "31/02/2022", "16/6", "soon", "1/2/3/4", "9" * 5000])
def test_a_typed_date_is_never_guessed(text):
    with pytest.raises(InputError):
        typed_date(text, Formats())
