import datetime
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from engine.data import limits
from engine.data.dataset import iso_date
from engine.data.options import ReadOptions
from engine.data.reading import read_file
from engine.report import Cancelled, InputError

DAYS = [datetime.date(2021, 1, 4) + datetime.timedelta(days=count) for count in range(40)]
ROWS = [["Date", "Close"], *([day, 100.5 + count] for count, day in enumerate(DAYS))]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def written(path, data):
    path.write_bytes(data)
    return path


def test_the_sheet_with_the_data_is_chosen(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Empty=[], Cover=[["Series", 1]], Data=ROWS, More=ROWS[:5])
    dataset = read_file(path)
    assert (dataset.sheet, dataset.sheets, len(dataset)) == ("Data", ("Empty", "Cover", "Data", "More"), 40)
    assert len(read_file(path, ReadOptions(sheet="more"))) == 4
    with pytest.raises(InputError, match="'Dta'.*Did you mean 'Data'"):
        read_file(path, ReadOptions(sheet="Dta"))


def test_a_puzzling_cover_sheet_does_not_block_the_data(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Cover=[["Updated", "Series"], ["01/02/2021", 1]], Data=ROWS)
    assert read_file(path).sheet == "Data"


def test_a_sheet_that_excel_converted_in_part(tmp_path):
    rows = [["Tanggal", "Kurs"]]
    for count, day in enumerate(DAYS):
        date = datetime.date(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"
        rows.append([date, f"14.{count:03},00" if count % 3 else (14_000 + count) / 1000])
    dataset = read_file(workbook(tmp_path / "a.xlsx", Data=rows))
    assert [iso_date(date) for date in dataset.dates] == [str(day) for day in DAYS]
    assert dataset.column("Kurs").values.tolist() == list(range(14_000, 14_040))


def test_csv_lines_left_in_column_a(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[[f"{date},{close}"] for date, close in ROWS])
    assert read_file(path).column("Close").values[-1] == 139.5


def test_a_workbook_under_the_wrong_ending(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=ROWS)
    for ending in (".xls", ".csv"):
        path = path.rename(path.with_suffix(ending))
        assert len(read_file(path)) == 40


def test_a_web_page_named_xls(tmp_path):
    page = b"""<html><table><tr><td>Menu</table><table><tr><th rowspan=2>Tanggal<th colspan=2>Kurs
    <tr><th>Jual<th>Beli<tr><td>4 Mei 2021<td>14.250,5<sup>1</sup><td>&nbsp;14.100,5</table>"""
    dataset = read_file(written(tmp_path / "a.xls", page))
    assert {c.name: c.values.tolist() for c in dataset.columns} == {"Jual": [14250.5], "Beli": [14100.5]}


def test_excel_2003_xml(tmp_path):
    xml = b"""<?xml version="1.0"?><Workbook><Worksheet ss:Name="Kurs"><Table><Row ss:Index="3">
    <Cell><Data ss:Type="DateTime">2021-05-04T00:00:00.000</Data></Cell>
    <Cell ss:Index="3"><Data ss:Type="Number">14.255</Data></Cell></Row></Table></Worksheet></Workbook>"""
    dataset = read_file(written(tmp_path / "a.xls", xml))
    assert (dataset.sheet, dataset.rows.tolist(), dataset.column("C").values[0]) == ("Kurs", [3], 14.255)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Clôture €", "cp1252"), ("Цена", "cp1251"), ("收盘价", "gbk"), ("終値", "cp932")]
)
def test_old_code_pages(tmp_path, name, encoding):
    path = written(tmp_path / "a.csv", f"Date;{name}\n2021-01-04;1,5\n".encode(encoding))
    assert read_file(path).columns[0].name == name


def test_a_given_encoding(tmp_path):
    path = written(tmp_path / "a.csv", "Τιμή\n1.5\n".encode("cp1253"))
    assert read_file(path, ReadOptions(encoding="cp1253")).columns[0].name == "Τιμή"
    for wrong in ("utf-8", "greekish", "zip"):
        with pytest.raises(InputError, match="--encoding"):
            read_file(path, ReadOptions(encoding=wrong))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"Date,Close\n", "No column of numbers"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (bytes(range(256)) * 4, "neither a spreadsheet nor text"),
        (b"<!DOCTYPE html><p>Please log in", "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read_file(written(tmp_path / "a.xlsx", data))


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_file(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="folder"):
        read_file(tmp_path)


def test_too_many_rows(tmp_path):
    with pytest.raises(InputError, match="5,000,000 rows"):
        read_file(written(tmp_path / "a.csv", b"1\n" * 5_001_000))


def test_size_is_judged_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    path = workbook(tmp_path / "a.xlsx", Data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1_000_000))
    for large in (path, written(tmp_path / "a.csv", b"1\n" * 500_001)):
        with pytest.raises(InputError, match="more than 1 MB"):
            read_file(large)


@pytest.mark.parametrize("cell", ["XFD1048576", "AZ1000000"])
def test_a_far_stray_cell_is_refused_before_memory_is_spent(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[cell] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="stray cell"):
        read_file(tmp_path / "a.xlsx")


def test_progress_rises_and_can_cancel(tmp_path):
    path, steps = workbook(tmp_path / "a.xlsx", Data=ROWS), []
    read_file(path, progress=steps.append)
    fractions = [step.fraction for step in steps]
    assert fractions == sorted(fractions) and 0 < fractions[-1] <= 1
    with pytest.raises(Cancelled):
        read_file(path, progress=lambda step: step.fraction > 0)


def test_importing_the_reader_loads_no_heavy_library():
    modules = ", ".join(
        f"engine.data.{name}" for name in ("reading", "summary", "numbers", "transforms.reshape")
    )
    script = f"import sys, {modules}; print({{'pandas', 'python_calamine'}} & set(sys.modules))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).strip() == "set()"


def test_a_workbook_whose_zip_has_two_dates_for_a_part(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=ROWS)
    data = bytearray(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            data[member.header_offset + 10 : member.header_offset + 14] = b"\x00\x00\x21\x28"
    assert read_file(written(path, data)).column("Close").values[-1] == 139.5


@pytest.mark.parametrize("release", [114, 117, 118])
def test_stata_files(tmp_path, release):
    import pandas

    frame = pandas.DataFrame(
        {
            "t": pandas.date_range("2020-01-01", periods=3, freq="MS"),
            "kurs": pandas.Series([14.251, None, 14.253], dtype="float32"),
        }
    )
    frame.to_stata(path := tmp_path / "a.dta", version=release, convert_dates={"t": "tm"}, write_index=False)
    dataset = read_file(path)
    assert iso_date(dataset.dates[-1]) == "2020-03-01"
    assert dataset.column("kurs").values[::2].tolist() == [14.251, 14.253]
    with pytest.raises(InputError, match="Stata file that is cut short"):
        read_file(written(path, path.read_bytes()[:150]))


@pytest.mark.parametrize(
    ("name", "data", "title"),
    [
        ("a.xlsx", b"$FL2@(#) IBM SPSS\0", "SPSS"),
        ("a.csv", bytes(12) + b"\xc2\xea\x81\x60", "SAS"),
        ("a.dat", b"New MicroTSP Workfile\0", "EViews"),
        ("a.rds", b"\x1f\x8b\x08\0", "R data"),
        ("a.csv.gz", b"\x1f\x8b\x08\0", "gzip"),
        ("a", b"PAR1\x15\x04", "Parquet"),
        ("a.xls", b"%PDF-1.7\n1 0 obj", "PDF"),
        ("a.txt", b'[{"date": "2021-01-04", "close": 1.5}]', "JSON"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"), "Word"),
        ("a.mtw", bytes(range(256)), "Minitab"),
        ("a.xlsx", "word/document.xml", "Word"),
        ("a.zip", "Index/Document.iwa", "Numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(tmp_path, name, data, title):
    if isinstance(data, str):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(data, "x")
    else:
        written(tmp_path / name, data)
    with pytest.raises(InputError, match=f"{title}.*does not read"):
        read_file(tmp_path / name)
