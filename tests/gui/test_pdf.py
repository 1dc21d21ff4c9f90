import shutil
import subprocess
from dataclasses import replace

import pytest

from engine.document.full_report import FullReport
from engine.formula.validation import parse_equation
from engine.language.translator import ENGLISH
from engine.report import Report, Table
from gui import language, pdf
from resources import EXAMPLE


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
@pytest.mark.parametrize(
    ("spoken", "words"), [("en", ["Estimates", "Ljung-Box", "Forecast"]), ("id", ["Estimasi", "Ramalan"])]
)
def test_the_pdf_has_the_data_estimates_checks_forecast_and_charts(user, tmp_path, spoken, words):
    user.window.menus.languages[spoken].trigger()
    (data := tmp_path / "rates.csv").write_text(EXAMPLE.read_text().replace("USD", "<b>USD</b>"))
    user.open(data)
    user.will_choose(path := tmp_path / "report.pdf")
    user.window.menus.report.trigger()
    user.wait()
    assert user.banner and not path.exists()
    user.bench.edit(lambda d: replace(d, selection=replace(d.selection, column="<b>USD</b>")))
    user.window.solve()
    user.wait()
    user.window.menus.report.trigger()
    user.wait()
    text = subprocess.check_output(["pdftotext", path, "-"], text=True)
    beta = language.local_number(f"{user.bench.document.solution.values['beta']:.5f}")
    assert [word for word in ("<b>USD</b>", "β", beta, *words) if word not in text] == []
    assert subprocess.check_output(["pdfimages", "-list", path], text=True).count(" image ") >= 5


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_a_short_table_stays_on_one_page_with_its_title(qapp, tmp_path):
    tables = [Table(f"Title{i}", ("A",), ((f"Row{i}",),) * (3 + i % 9)) for i in range(30)]
    empty, path = Report("Empty"), tmp_path / "tables.pdf"
    findings = (Report("Tables", tables=tuple(tables)),)
    made = FullReport("T", empty, parse_equation("h = w"), empty, findings)
    pdf.write_pdf(path, made, {}, ENGLISH)
    pages = [
        page.split() for page in subprocess.check_output(["pdftotext", path, "-"], text=True).split("\f")
    ]
    assert len(pages) > 4
    for i, table in enumerate(tables):
        assert next(page for page in pages if table.title in page).count(f"Row{i}") == len(table.rows)
