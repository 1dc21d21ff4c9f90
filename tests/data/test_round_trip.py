"""One table, written in many forms, gives the same numbers; and damaged, never more than a refusal."""

import csv
import datetime
import io
from contextlib import suppress

import numpy as np
import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.data.reading import read_file
from engine.data.selection import Selection
from engine.data.summary import describe
from engine.report import InputError

BULAN = "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember"
SWAP_MARKS = str.maketrans(".,", ",.")
DATE_FORMS = (
    *(lambda d, form=form: d.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y")),
    *(lambda d, form=form: d.strftime(form) for form in ("%b %d, %Y", "%d-%b-%y", "%Y%m%d")),
    lambda d: f"{d.month}/{d.day}/{d.year} 12:00:00 AM",
    lambda d: f"{d.day} {BULAN.split()[d.month - 1]} {d.year}",
    lambda d: str((d - datetime.date(1899, 12, 30)).days),
    lambda d: str((d - datetime.date(1970, 1, 1)).days * 86_400_000),
)
NUMBER_FORMS = (
    repr,
    lambda v: f"{v:,.2f}",
    lambda v: f"{v:,.2f}".translate(SWAP_MARKS),
    lambda v: f"{v:.2f}".translate(SWAP_MARKS),
    lambda v: f"Rp {v:,.2f}".translate(SWAP_MARKS),
    lambda v: f"(${-v:,.2f})" if v < 0 else f"${v:,.2f}",
    lambda v: f"{v:,.2f}".replace(",", "\N{NO-BREAK SPACE}"),
    lambda v: f"{v:.10E}",
)
FORMS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "date": st.sampled_from(DATE_FORMS),
        "number": st.sampled_from(NUMBER_FORMS),
        "missing": st.sampled_from(["", "null", ".", "-", "#N/A"]),
        "container": st.sampled_from([",", ";", "\t", "|", "html", "xlsx"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        **dict.fromkeys(("title", "header", "footnote", "margin", "gap", "reversed"), st.booleans()),
    }
)


def make_table(seed):
    random = np.random.default_rng(seed)
    days = np.busday_offset("1995-01-02", random.integers(8000) + np.arange(45)).tolist()
    prices = np.round(10 ** random.uniform(1, 7) * np.exp(random.normal(0, 0.01, 45).cumsum()), 2)
    changes = np.round(random.normal(0, 2000, 45), 2)
    prices[random.integers(45)] = np.nan
    return days, prices, changes


def lay_out(table, form):
    def number(value):
        return form["missing"] if np.isnan(value) else form["number"](float(value))

    rows = [[form["date"](day), number(a), number(b)] for day, a, b in zip(*table, strict=True)]
    rows = rows[::-1] if form["reversed"] else rows
    rows[20:20] = [[]] * form["gap"]
    rows = [["Tanggal", "Kurs", "Selisih"]] * form["header"] + rows
    rows = [["Kurs harian, 1995-2025"], []] * form["title"] + rows + [[], ["Sumber: BI"]] * form["footnote"]
    return [[""] * form["margin"] + row for row in rows]


def encode(rows, form):
    if form["container"] == "xlsx":
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(stream)
        return stream.getvalue()
    if form["container"] == "html":
        lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
        return f"<table>{form['line_end'].join(lines)}</table>".encode(form["encoding"])
    text = io.StringIO()
    style = {"delimiter": form["container"], "lineterminator": form["line_end"], "quoting": form["quoting"]}
    csv.writer(text, **style).writerows(rows)
    return text.getvalue().encode(form["encoding"])


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(form=FORMS)
def test_every_form_reads_the_same(tmp_path_factory, form):
    days, prices, changes = table = make_table(form["seed"])
    path = tmp_path_factory.getbasetemp() / "form.xls"
    path.write_bytes(encode(lay_out(table, form), form))
    dataset = read_file(path)
    assert dataset.dates.astype("datetime64[D]").tolist() == days
    np.testing.assert_array_equal([column.values for column in dataset.columns], [prices, changes])


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(form=FORMS, edits=st.lists(st.tuples(st.integers(0, 3000), st.binary(max_size=4)), max_size=6))
def test_damage_gives_a_refusal_or_a_sound_dataset(tmp_path_factory, form, edits):
    data = bytearray(encode(lay_out(make_table(form["seed"]), form), form))
    for place, new in edits:
        data[place % len(data) : place % len(data) + 2] = new
    path = tmp_path_factory.getbasetemp() / "damaged.xls"
    path.write_bytes(data)
    with suppress(InputError):
        dataset = read_file(path)
        assert all(len(column.values) == len(dataset) for column in dataset.columns)
        assert dataset.dates is None or (np.diff(dataset.dates).astype(int) >= 0).all()
        describe(dataset, Selection())
