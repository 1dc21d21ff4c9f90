"""Remakes the example workbook. From the project's root: python -m resources.examples.make_workbook

The prices are simulated from a GARCH(1,1). The mistake is a common one: rows were added, and the total was not
extended over them.
"""

import datetime
from typing import Any

import numpy as np
import xlsxwriter

from engine.files.examples import FOLDER

DAYS, SUMMED, FIRST = 750, 250, 5
LAST = FIRST + DAYS - 1
START = {"omega": 0.2, "alpha": 0.1, "beta": 0.7}
SOLVER = {"opt": "GARCH!$H$10", "adj": "GARCH!$H$4:$H$6", "typ": 1, "neg": 1, "eng": 1, "ver": 3, "num": 1}
SOLVER |= {"lhs1": "GARCH!$H$8", "rel1": 1, "rhs1": 0.999}


def simulated_prices() -> list[float]:
    variance, prices = 1.0, [100.0]
    for shock in np.random.default_rng(3).standard_normal(DAYS):
        change = variance**0.5 * shock
        prices.append(round(prices[-1] * float(np.exp(change / 100)), 2))
        variance = 0.04 + 0.12 * change**2 + 0.84 * variance
    return prices


def write_rows(book: Any, sheet: Any) -> list[float]:
    """Gives each row's term."""
    date, price, number = (book.add_format({"num_format": each}) for each in ("yyyy-mm-dd", "0.00", "0.0000"))
    prices, terms = simulated_prices(), []
    returns = 100 * np.diff(np.log(prices))
    sheet.write_column(
        FIRST - 2, 0, np.busday_offset(np.datetime64("2022-01-03"), np.arange(DAYS + 1)).tolist(), date
    )
    sheet.write_column(FIRST - 2, 1, prices, price)
    variance, formula = float(returns.var(ddof=1)), f"=VAR(C{FIRST}:C{LAST})"
    for row, change in enumerate(returns.tolist(), FIRST):
        terms.append(-0.5 * float(np.log(2 * np.pi * variance) + change**2 / variance))
        sheet.write_formula(f"C{row}", f"=100*LN(B{row}/B{row - 1})", number, change)
        sheet.write_formula(f"D{row}", formula, number, variance)
        sheet.write_formula(f"E{row}", f"=-0.5*(LN(2*PI()*D{row})+C{row}^2/D{row})", number, terms[-1])
        variance = START["omega"] + START["alpha"] * change**2 + START["beta"] * variance
        formula = f"=$H$4+$H$5*C{row}^2+$H$6*D{row}"
    return terms


def write_workbook(book: Any) -> None:
    sheet, bold = book.add_worksheet("GARCH"), book.add_format({"bold": True})
    sheet.write("A1", "GARCH(1,1) by maximum likelihood. The prices are simulated, not real.", bold)
    sheet.write_row("A3", ["Date", "Price", "Return, %", "Variance", "Log density", None, "Parameters"], bold)
    terms = write_rows(book, sheet)
    sheet.write_column("G4", [*START, None, "alpha + beta", None, "Log-likelihood"])
    sheet.write_column("H4", [*START.values()], number := book.add_format({"num_format": "0.0000"}))
    sheet.write_formula("H8", "=H5+H6", number, START["alpha"] + START["beta"])
    sheet.write_formula("H10", f"=SUM(E{FIRST}:E{FIRST + SUMMED - 1})", number, sum(terms[:SUMMED]))
    for columns, width in {"A:E": 12, "F:F": 3, "G:H": 15}.items():
        sheet.set_column(columns, width)
    for key, meaning in SOLVER.items():
        book.define_name(f"GARCH!solver_{key}", f"={meaning}")
    book.set_properties({"created": datetime.datetime(2025, 1, 1)})


if __name__ == "__main__":
    with xlsxwriter.Workbook(FOLDER / "simulated_solver.xlsx") as made:
        write_workbook(made)
