import numpy as np
import pytest

from engine import Model, fit
from engine.data.selection import select
from engine.estimate.mle.maximise import maximise
from engine.workbook.report import workbook_report
from engine.workbook.twin import twin_of
from tests.workbook.books import (
    GARCH_SOLVER,
    RETURNS,
    filled,
    garch_cells,
    reviewed,
    simulated_returns,
    solver,
    typed,
    workbook,
)  # fmt: skip

LAST = len(RETURNS) + 2
SOUND = garch_cells()
NEWEST_FIRST = {
    f"{column}{row}": SOUND[f"{column}{LAST + 2 - row}"] for column in "AB" for row in range(2, LAST + 1)
}
NOT_FILLED = {f"{column}{row}": None for column in "CDE" for row in range(LAST - 29, LAST + 1)}
FOUR = solver("Model", "$H$7", "$H$2:$H$5")


def garch(changes=(), names=GARCH_SOLVER, **formulas):
    return workbook({"Model": garch_cells(**formulas) | dict(changes)}, names)


@pytest.fixture(scope="module")
def sound():
    return reviewed(garch())


@pytest.mark.parametrize(
    ("kind", "cells", "changes"),
    [
        ("short-sum", "H7", {"H7": f"=SUM(E3:E{LAST - 1})"}),
        ("short-sum", "H7", {"H7": f"=SUM(E40:E{LAST})"}),
        ("short-sum", "H7", NOT_FILLED | {"H7": f"=SUM(E3:E{LAST - 30})"}),
        ("broken-fill", "D300", {"D300": 1.25}),
        ("broken-fill", "C300", {"C300": 9.0}),
        ("broken-fill", "E200:E210", filled("E", 200, 210, "=-LN(D{0})")),
        ("broken-fill", f"D500:D{LAST}", filled("D", 500, LAST, "=$H$2+$H$3*C{1}^2")),
        (
            "broken-fill",
            f"D4:D{LAST}",
            filled("D", 4, LAST, "=$H$2+K{1}*C{1}^2+$H$4*D{1}") | {"K3": "=H3"},
        ),
        ("look-ahead", f"D4:D{LAST}", filled("D", 4, LAST, "=$H$2+$H$3*C{0}^2+$H$4*D{1}")),
        ("backwards", f"A2:A{LAST}", NEWEST_FIRST),
    ],
)
def test_a_mistake_is_found_at_its_cells_and_its_mend_gives_the_sound_answer(sound, kind, cells, changes):
    found = reviewed(garch(changes))
    (finding,) = found.findings
    assert (finding.kind, finding.cells[0].text) == (kind, cells)
    assert found.mended[finding].theta == pytest.approx(sound.solution.theta, rel=1e-4)
    assert [note.remedy for note in workbook_report(found, "book").notes if finding.text in note.text] == [
        "mend 0"
    ]


def test_a_look_ahead_is_seen_through_a_column_of_squares_and_a_logarithm():
    cells = (
        filled("F", 3, LAST, "=C{0}^2")
        | filled("I", 4, LAST, "=$H$2*0.1+$H$3*0.3*F{0}+$H$4*I{1}")
        | {"I3": 0}
    )
    assert reviewed(garch(cells, step="=EXP(I{0})")).findings[0].kind == "look-ahead"


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"H7": f"=SUM(E4:E{LAST})"},
        {"H7": "=SUM(E:E)", "D4": "=C3^2", f"D{LAST + 1}": f"=$H$2+$H$3*C{LAST}^2+$H$4*D{LAST}"},
        {"D300": "=$H$2+$H$3*C299*C299+$H$4*D299"},
        typed("D", 3, ["=VAR($C$3:$C$30)"] * 28),
        {f"E{LAST + 1}": f"=SUM(E3:E{LAST})", "H7": f"=E{LAST + 1}"},
    ],
)
def test_a_sound_sheet_has_no_findings(changes):
    found = reviewed(garch(changes))
    assert found.solution.converged and not found.findings


def test_a_changing_cell_with_no_effect():
    (finding,) = reviewed(garch({"H5": 0.3}, FOUR)).findings
    assert (finding.kind, finding.mend.setup.changing) == ("no-effect", ("H2", "H3", "H4"))


def test_the_non_negative_box_is_blamed_for_a_mean_but_not_for_a_weight_of_the_variance():
    falling = simulated_returns(mean=-0.2)
    formulas = {"step": "=$H$2+$H$3*(C{1}-$H$5)^2+$H$4*D{1}", "term": "=-LN(D{0})-(C{0}-$H$5)^2/D{0}"}
    found = reviewed(garch({"H5": 0}, FOUR, returns=falling, **formulas))
    assert [(each.kind, each.cells[0].text) for each in found.findings] == [("non-negative", "H5")]
    assert found.solution.theta[3] == 0 and found.mended[found.findings[0]].theta[3] < -0.1
    assert reviewed(garch({"H5": 0}, {}, returns=falling, **formulas)).solution.theta[3] < -0.1
    from arch.data import sp500

    shares = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[500:2000]
    found = reviewed(
        garch({"H5": 0.1}, FOUR, returns=shares, step="=$H$2+($H$3+$H$5*(C{1}<0))*C{1}^2+$H$4*D{1}")
    )
    assert found.solution.theta[1] == 0 and not found.findings


T_TERM = "=GAMMALN(($H$5+1)/2)-GAMMALN($H$5/2)-LN(PI()*($H$5-2)*D{0})/2-($H$5+1)/2*LN(1+C{0}^2/D{0}/($H$5-2))"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (garch(), ("zero", "garch", "normal")),
        (garch({"H2": 20.5}, step="=$H$2/100+$H$3*C{1}^2+$H$4*D{1}"), ("zero", "garch", "normal")),
        (
            garch({"H5": 8}, solver("Model", "$H$7", "$H$2:$H$5", ("$H$5", "<=", 60)), term=T_TERM),
            ("zero", "garch", "t"),
        ),
        (garch(names={}, step="=(1-$H$4)*C{1}^2+$H$4*D{1}"), ("zero", "ewma", "normal")),
        (
            garch(
                filled("F", 3, LAST, "=C{0}-$H$5*SQRT(D{0})") | {"H5": 0.1},
                {},
                step="=$H$2+$H$3*F{1}^2+$H$4*D{1}",
                term="=-LN(D{0})-F{0}^2/D{0}",
            ),
            ("constant", "e = y - p_1*SQRT(h)\nh = omega + alpha*e[-1]^2 + beta*h[-1]", "normal"),
        ),
    ],
    ids=["plain", "scaled", "t", "ewma", "in mean"],
)
def test_a_volatility_model_continues_as_a_volsheet_model(content, expected):
    solution = reviewed(content).solution
    twin = twin_of(solution)
    assert (twin.model.mean, twin.model.variance, twin.model.dist) == expected
    ours = maximise(twin.model, select(twin.dataset, twin.selection))
    assert (
        ours.loglik == pytest.approx(solution.loglik, abs=0.1)
        and str(twin.dataset.dates[0])[:10] == "2020-01-02"
    )


def test_a_model_of_no_variance_has_no_twin():
    cells = typed("A", 2, RETURNS) | filled("B", 2, 601, "=LN(NORMDIST(A{0},$D$1,$D$2,FALSE))")
    solution = reviewed(workbook({"Model": cells | {"D1": 0, "D2": 1, "D3": "=SUM(B2:B601)"}})).solution
    assert (
        solution.loglik == pytest.approx(fit(Model(variance="h = w"), RETURNS).loglik)
        and twin_of(solution) is None
    )
