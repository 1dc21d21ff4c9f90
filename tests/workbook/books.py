"""Solver workbooks in the styles that people write, on simulated returns."""

import datetime
import io
from dataclasses import dataclass, field, replace

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from engine.estimate.method import Method
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.discovery import Survey
from engine.workbook.formats.reading import read_book
from engine.workbook.review import review


def simulated_returns(count=600, seed=1, mean=0.0, gamma=0.0):
    rng, h, found = np.random.default_rng(seed), 1.0, []
    for z in rng.standard_normal(count):
        found.append(mean + (e := h**0.5 * z))
        h = 0.08 + (0.14 + gamma * (e < 0)) * e**2 + 0.78 * h
    return np.array(found)


RETURNS = simulated_returns()


def workbook(sheets, names=None):
    """`sheets` holds each sheet's cells by address. Formulas have no saved values, as XlsxWriter leaves them."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for title, cells in sheets.items():
            sheet = book.add_worksheet(title)
            for address, content in cells.items():
                sheet.write(address, content)
        for name, meaning in (names or {}).items():
            book.define_name(name, f"={meaning}")
    return stream.getvalue()


def filled(column, first, last, formula):
    """`{0}` is the row, `{1}` the one above and `{2}` the one below."""
    return {f"{column}{row}": formula.format(row, row - 1, row + 1) for row in range(first, last + 1)}


def typed(column, first, values):
    return {f"{column}{first + i}": value for i, value in enumerate(values)}


def days(count):
    return [datetime.date(2020, 1, 1) + datetime.timedelta(i) for i in range(count)]


def solver(sheet, objective, changing, *constraints, goal=1, non_negative=True):
    settings = {
        "opt": f"{sheet}!{objective}",
        "adj": f"{sheet}!{changing}",
        "typ": goal,
        "num": len(constraints),
    }
    for i, (left, relation, right) in enumerate(constraints, start=1):
        settings |= {
            f"lhs{i}": f"{sheet}!{left}",
            f"rel{i}": ["<=", "=", ">="].index(relation) + 1,
            f"rhs{i}": right,
        }
    return {f"{sheet}!solver_{key}": text for key, text in (settings | {"neg": 2 - non_negative}).items()}


def garch_cells(returns=RETURNS, step="=$H$2+$H$3*C{1}^2+$H$4*D{1}", term="=-LN(D{0})-C{0}^2/D{0}"):
    """Dates, prices, returns, variances and terms in A to E from row 2. H2:H4 change, and H7 is the total."""
    last, prices = len(returns) + 2, 100 * np.exp(np.r_[0, returns.cumsum()] / 100)
    cells = dict(
        zip(("A1", "B1", "C1", "D1", "E1"), ("Date", "Close", "Return", "Variance", "Term"), strict=True)
    )
    cells |= (
        typed("A", 2, days(last - 1)) | typed("B", 2, prices) | filled("C", 3, last, "=100*LN(B{0}/B{1})")
    )
    cells |= (
        {"D3": f"=SUMSQ(C3:C{last})/COUNT(C3:C{last})"}
        | filled("D", 4, last, step)
        | filled("E", 3, last, term)
    )
    cells |= typed("G", 2, ["omega", "alpha", "beta"]) | typed("H", 2, [0.2, 0.05, 0.7])
    return cells | {"G7": "Total", "H7": f"=SUM(E3:E{last})"}


GARCH_SOLVER = solver("Model", "$H$7", "$H$2:$H$4")


def reviewed(content, objective=None, method=None, **changes):
    survey = Survey(Dependencies(read_book(content)))
    return review(survey.dependencies, replace(survey.setup_for(objective), **changes), method or Method())


@dataclass
class Layout:
    """One GARCH, with its first variance at the mean square, written down in many ways."""

    newest_first: bool = False
    top: int = 2
    variance_shift: int = 0
    """The variance and the term stand so many rows below their return."""
    data_apart: bool = False
    parameters: str = "beside"
    reference: str = "$"
    scaled: bool = False
    term: str = "twice"
    total: str = "sum"
    stored: bool = True
    cells: dict = field(default_factory=dict)

    def content(self, returns=RETURNS):
        count, step = len(returns), -1 if self.newest_first else 1
        rows = [*range(self.top, self.top + count)][::step]
        data = dict(zip((f"B{row}" for row in rows), returns, strict=True))
        r = [f"{'Data!' * self.data_apart}B{row}" for row in rows]
        rows = [row + self.variance_shift for row in rows]
        w, a, b, names = self._parameters(max(rows))
        omega = f"{w}/1000" if self.scaled else w
        self.cells[f"C{rows[0]}"] = f"=SUMSQ({r[0]}:{r[-1].rpartition('!')[2]})/{count}"
        for i, row in enumerate(rows):
            if i:
                self.cells[f"C{row}"] = f"={omega}+{a}*{r[i - 1]}^2+{b}*C{rows[i - 1]}"
            self.cells[f"D{row}"] = TERMS[self.term].format(r=r[i], h=f"C{row}")
        self.cells["K1"] = TOTALS[self.total].format(
            f"D{min(rows)}:D{max(rows)}", f"D{min(rows)}:D{max(rows) + 3}"
        )
        if self.stored:
            names |= solver("Model", "$K$1", self.changing, goal=2 if self.total == "minus" else 1)
        sheets = {"Model": self.cells, "Data": data} if self.data_apart else {"Model": self.cells | data}
        return workbook(sheets, names)

    def _parameters(self, last):
        corner = {"beside": (2, 7), "under": (last + 6, 2), "across": (3, 7)}[self.parameters]
        places = [(corner[0] + i, corner[1]) for i in range(3)]
        places = [(corner[0], corner[1] + i) for i in range(3)] if self.parameters == "across" else places
        fixed = [f"${xl_col_to_name(column)}${row}" for row, column in places]
        self.changing = f"{fixed[0]}:{fixed[-1]}"
        self.cells |= dict(
            zip(
                (cell.replace("$", "") for cell in fixed),
                [200 if self.scaled else 0.2, 0.05, 0.7],
                strict=True,
            )
        )
        self.cells[fixed[0].replace("$", "")] += 0.5 * self.scaled
        if self.reference == "name":
            names = dict(zip(("omega", "alpha", "beta"), (f"Model!{cell}" for cell in fixed), strict=True))
            return (*names, names)
        return (*(cell if self.reference == "$" else cell[1:] for cell in fixed), {})


TERMS = {
    "twice": "=-LN({h})-{r}*{r}/{h}",
    "whole": "=-0.5*(LN(2*PI())+LN({h})+POWER({r},2)/{h})",
    "density": "=LN(NORMDIST({r},0,SQRT({h}),FALSE))",
    "base ten": "=LOG(1/SQRT(2*PI()*{h})*EXP(-({r}^2)/(2*{h})))",
    "guarded": "=IF({h}>0,-LN({h})-{r}^2/{h},-10000)",
}
TOTALS = {"sum": "=SUM({0})", "with blanks": "=SUM({1})", "minus": "=-SUM({0})", "mean": "=AVERAGE({0})"}
