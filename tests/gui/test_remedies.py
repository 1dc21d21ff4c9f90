"""Each button beside a note of a fit makes its change, solves again, and leaves the note behind."""

import numpy as np
import pytest
from arch.data import sp500
from PySide6.QtWidgets import QPushButton

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.state import Document
from engine.model.spec import Model

SP500 = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
RETURNS, AFTER = SP500[:1500], 1.0 * (np.arange(1500) >= 750)
LEVELS = 100 * np.exp(RETURNS.cumsum() / 100)
CALMED, GARCH_X = RETURNS * (1 - 0.6 * AFTER), Model(variance="garch-x")


def noise(seed, count):
    return np.random.default_rng(seed).normal(size=count)


def document(y, model=None, kind="return", name="y"):
    x = (Column("after", "B", AFTER),) * (model is GARCH_X)
    dataset = Dataset("made up", (Column(name, "A", y), *x), np.arange(len(y)) + 2)
    return Document(dataset, selection=Selection(name, kind, x=("after",) * len(x)), model=model or Model())


CASES = {
    "Treat as prices": (document(LEVELS), lambda d: d.selection.kind == "price"),
    "Model the changes": (document(LEVELS - 80), lambda d: d.selection.kind == "difference"),
    "Model the changes, of a yield taken for a price": (
        document(LEVELS / 20, kind="price", name="Yield"),
        lambda d: d.selection.kind == "difference",
    ),
    "Allow a negative gamma": (document(CALMED, GARCH_X), lambda d: d.solution.values["gamma"] < 0),
    "Use the marked rows": (document(CALMED, GARCH_X), lambda d: "x[-1]" not in d.structure.equation.text),
    "Fix delta at 1": (
        document(SP500[4416:4666], Model(variance="aparch")),
        lambda d: d.solution.values["delta"] == 1,
    ),
    "Try GJR": (document(SP500[160:280], Model(variance="egarch")), lambda d: d.model.variance == "gjr"),
    "Try IGARCH": (document(noise(2, 1000) * np.repeat([1, 8], 500)), lambda d: d.model.variance == "igarch"),
    "Try a constant mean": (
        document(noise(11, 800), Model("arma(1,1)")),
        lambda d: d.model.mean == "constant",
    ),
    "Try t errors": (document(np.r_[RETURNS, -12, RETURNS]), lambda d: d.model.dist == "t"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_remedy_is_applied_and_solved(user, case):
    title, (before, is_changed) = case.partition(",")[0], CASES[case]
    user.bench.adopt(before)
    user.wait()
    user.click("Solve")
    user.click("See results")
    user.click(title, page := user.window.results)
    after = user.bench.document
    assert is_changed(after) and after.solution.converged and not after.out_of_date
    assert not [b for b in page.findChildren(QPushButton) if b.isVisible() and b.text().startswith(title)]
