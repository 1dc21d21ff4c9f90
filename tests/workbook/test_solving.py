import io
import json
import zipfile

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, Model, fit, sample
from engine.cli.commands import run
from engine.estimate.method import Method
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.discovery import Survey
from engine.workbook.formats.reading import read_book
from engine.workbook.report import workbook_report
from engine.workbook.review import review
from tests.workbook.books import (
    GARCH_SOLVER,
    RETURNS,
    TERMS,
    TOTALS,
    Layout,
    filled,
    garch_cells,
    reviewed,
    solver,
    typed,
    workbook,
)  # fmt: skip

LAST = len(RETURNS) + 2
RNG = np.random.default_rng(2)
X = RNG.normal(size=200)
Y = 3 - 2 * X + RNG.normal(size=200) * 0.5


@pytest.fixture(scope="module")
def twin():
    return fit(Model("zero", init="first"), RETURNS)


def garch(changes=(), names=GARCH_SOLVER, **formulas):
    return workbook({"Model": garch_cells(**formulas) | dict(changes)}, names)


def regression(y, term, total="=SUM(C2:C201)", start=(0, 0), more=()):
    cells = typed("A", 2, X) | typed("B", 2, y) | filled("C", 2, 201, term) | typed("F", 1, start)
    return workbook({"Model": cells | {"H1": total} | dict(more)})


def assert_like(solution, params, errors, rel=2e-3):
    assert solution.converged
    assert [*solution.params.values()] == pytest.approx([*params], rel=rel)
    assert [*solution.std_errors.values()] == pytest.approx([*errors], rel=5 * rel)


@settings(max_examples=20)
@given(
    st.builds(
        Layout,
        newest_first=st.booleans(),
        top=st.integers(2, 9),
        variance_shift=st.integers(-1, 3),
        data_apart=st.booleans(),
        parameters=st.sampled_from(["beside", "under", "across"]),
        reference=st.sampled_from(["$", "row", "name"]),
        scaled=st.booleans(),
        term=st.sampled_from([*TERMS]),
        total=st.sampled_from([*TOTALS]),
        stored=st.booleans(),
        cells=st.builds(dict),
    )
)
def test_one_model_in_many_layouts_has_one_answer(twin, layout):
    found, units = reviewed(layout.content()), np.array([1000 if layout.scaled else 1, 1, 1])
    assert_like(found.solution, twin.theta * units, [*twin.std_errors.values()] * units)
    assert found.solution.loglik == pytest.approx(twin.loglik, abs=1e-4) and not found.findings


def test_a_t_density_with_fixed_degrees_of_freedom_is_a_likelihood():
    ours = reviewed(garch(term="=LN(T.DIST(C{0}/SQRT(D{0}*6/8),8,FALSE)/SQRT(D{0}*6/8))")).solution
    theirs = fit(Model("zero", dist="t", init="first", fix={"nu": 8}), RETURNS)
    assert_like(ours, theirs.theta[:3], [*theirs.std_errors.values()][:3])
    assert ours.loglik == pytest.approx(theirs.loglik)


def test_a_total_of_several_sums_and_a_mean_without_a_column():
    total = f"=-COUNT(C3:C{LAST})/2*LN(2*PI())-SUMPRODUCT(LN(D3:D{LAST}))/2-SUM(E3:E{LAST})/2"
    first = f"=SUMPRODUCT((C3:C{LAST}-H5)^2)/{len(RETURNS)}"
    content = garch(
        {"H5": 0, "H7": total, "D3": first},
        {},
        step="=$H$2+$H$3*(C{1}-$H$5)^2+$H$4*D{1}",
        term="=(C{0}-$H$5)^2/D{0}",
    )
    ours, theirs = reviewed(content, "H7").solution, fit(Model(init="first"), RETURNS)
    assert_like(ours, np.roll(theirs.theta, -1), np.roll([*theirs.std_errors.values()], -1))
    assert ours.loglik == pytest.approx(ours.objective) == pytest.approx(theirs.loglik, abs=1e-4)


def test_squared_returns_that_were_pasted_as_values_still_give_the_right_errors(twin):
    content = garch(
        typed("C", 3, RETURNS**2) | {"D3": f"=AVERAGE(C3:C{LAST})"},
        step="=$H$2+$H$3*C{1}+$H$4*D{1}",
        term="=-LN(D{0})-C{0}/D{0}",
    )
    assert_like(reviewed(content).solution, twin.theta, twin.std_errors.values())


@pytest.mark.parametrize(
    "window", ["AVERAGE(F{0}:F{1})", "VAR(F{0}:F{1})", "AVERAGE(F$3:F{1})", "MAX(F{0}:F{1})"]
)
def test_windows_over_live_cells_give_what_the_cells_do(window):
    steps = {f"D{r}": f"=$H$2+$H$3*{window.format(r - 6, r - 1)}+$H$4*D{r - 1}" for r in range(9, 153)}
    cells = steps | filled("F", 3, 152, "=(C{0}-$H$5)^2") | {"H5": 0.1} | typed("D", 3, [1, 1.1, 1, 1, 1, 1])
    solution = reviewed(garch(cells, solver("Model", "$H$7", "$H$2:$H$5"), returns=RETURNS[:150])).solution
    assert solution.is_confirmed and solution.outcome == "converged"


@pytest.mark.parametrize(
    "step",
    [
        "=IF(ROW()=3,$H$9,$H$2+$H$3*C{1}^2+$H$4*D{1})",
        "=IFERROR($H$2+$H$3*C{1}^2+$H$4*D{1},$H$9)",
        "=$H$9*ISTEXT(D{1})+$H$2*ISNUMBER(D{1})+$H$3*N(C{1})^2+$H$4*N(D{1})",
        "=IF(ISNUMBER(D{1}),$H$2+SUMPRODUCT($H$3,C{1},C{1})+PRODUCT($H$4,OFFSET(D{0},-1,0)),$H$9)",
    ],
)
def test_a_start_up_may_be_inside_the_one_formula_of_a_column(twin, step):
    cells = filled("D", 3, LAST, step) | {"D2": "h", "H9": f"=SUMSQ(C3:C{LAST})/{len(RETURNS)}"}
    assert_like(reviewed(garch(cells)).solution, twin.theta, twin.std_errors.values())


@pytest.mark.parametrize("total", ["=SUM(C2:C201)", "=SQRT(AVERAGE(C2:C201))", "=SUMXMY2(B2:B201,D2:D201)"])
def test_least_squares_agrees_with_statsmodels(total):
    content = regression(Y, "=(B{0}-D{0})^2", total, more=filled("D", 2, 201, "=$F$1+$F$2*A{0}"))
    solution, theirs = reviewed(content).solution, sm.OLS(Y, sm.add_constant(X)).fit()
    assert_like(solution, theirs.params, theirs.bse, 1e-5)
    assert [*solution.robust_std_errors.values()] == pytest.approx(theirs.HC1_se, rel=1e-3)
    assert solution.problem.kind == "squares" and solution.loglik is None


def test_a_perfect_fit_is_found():
    assert reviewed(regression(3 - 2 * X, "=(B{0}-$F$1-$F$2*A{0})^2")).solution.theta == pytest.approx(
        [3, -2]
    )


@pytest.mark.parametrize(
    ("family", "term"),
    [
        (sm.Logit, "=B{0}*LN(1/(1+EXP(-$F$1-$F$2*A{0})))+(1-B{0})*LN(1-1/(1+EXP(-$F$1-$F$2*A{0})))"),
        (sm.Probit, "=LN(IF(B{0}=1,NORMSDIST($F$1+$F$2*A{0}),1-NORMSDIST($F$1+$F$2*A{0})))"),
        (sm.Poisson, "=LN(POISSON(B{0},EXP($F$1+$F$2*A{0}),FALSE))"),
    ],
)
def test_other_likelihoods_agree_with_statsmodels(family, term):
    rng = np.random.default_rng(0)
    y = 1.0 * (
        rng.poisson(np.exp(0.5 - 0.6 * X)) if family is sm.Poisson else rng.logistic(size=200) < 0.5 - X
    )
    solution, theirs = reviewed(regression(y, term)).solution, family(y, sm.add_constant(X)).fit(disp=0)
    assert_like(solution, theirs.params, theirs.bse, 1e-4)
    assert solution.loglik == pytest.approx(theirs.llf)


def test_a_density_that_lacks_a_part_which_the_parameters_move_gets_no_errors():
    term = "=-LN(D{0})/2-($H$5+1)/2*LN(1+C{0}^2/D{0}/($H$5-2))"
    found = reviewed(
        garch(
            {"H5": 8}, solver("Model", "$H$7", "$H$2:$H$5", ("$H$5", "<=", 30), ("$H$5", ">=", 5)), term=term
        )
    )
    assert found.solution.loglik is None and not any(found.solution.std_errors.values())
    assert any("no standard errors" in note.text for note in workbook_report(found, "book").notes)


def test_any_smooth_objective_is_solved_and_a_value_is_reached():
    content = workbook({"Model": {"A1": -1.2, "A2": 1, "B1": "=100*(A2-A1^2)^2+(1-A1)^2", "B2": "=EXP(A1)"}})
    assert reviewed(content, "B1", goal="min").solution.theta == pytest.approx([1, 1], abs=1e-4)
    reached = reviewed(content, "B2", goal="value", target=5.0).solution
    assert reached.converged and reached.theta == pytest.approx([np.log(5)])
    assert not reviewed(content, "B2", goal="value", target=-1.0).solution.converged


def test_a_constraint_that_hides_in_an_if_binds_like_a_stated_one():
    hidden = reviewed(garch(term="=IF(AND($H$3+$H$4<=0.8,D{0}>0),-LN(D{0})-C{0}^2/D{0},-10000)")).solution
    stated = fit(Model("zero", init="first", constraints=["alpha + beta <= 0.8"]), RETURNS)
    assert_like(hidden, stated.theta, stated.std_errors.values())


def test_constraints_on_formula_cells_ranges_and_whole_columns():
    names = solver(
        "Model",
        "$H$7",
        "$H$2:$H$4",
        ("$H$5", "=", 0.9),
        ("$H$2:$H$3", ">=", 0.12),
        ("$H$6", "=", 1),
        (f"$D$3:$D${LAST}", ">=", 0),
    )
    content = garch({"H5": "=H3+H4", "H6": "=H3+H4+(1-H5)"}, names)
    solution = reviewed(content).solution
    assert solution.converged and solution.theta[0] == 0.12 and solution.theta[1:].sum() == pytest.approx(0.9)
    assert reviewed(content, constraints=("SUM(H3:H4) <= 0.8",)).solution.theta[1:].sum() == pytest.approx(
        0.8
    )
    assert not reviewed(content, constraints=(f"MAX(D3:D{LAST}) <= 1",)).solution.converged


@pytest.mark.parametrize("start", [(0, 0, 0), (5, 0.9, 0.9), (1e-9, 1e-9, 0.999)])
def test_poor_start_values_lead_to_the_same_answer_in_decimals(twin, start):
    content = garch(typed("H", 2, start) | filled("C", 3, LAST, "=LN(B{0}/B{1})"))
    units = np.array([1e-4, 1, 1])
    assert_like(reviewed(content).solution, twin.theta * units, [*twin.std_errors.values()] * units)


def test_the_posterior_is_that_of_the_catalogues_model():
    draws = reviewed(garch(), method=Method("arwm-block"), constraints=("H3 + H4 < 1",)).draws
    theirs = sample(Model("zero", init="first"), RETURNS)
    assert draws.converged and [*draws.mean.values()] == pytest.approx([*theirs.mean.values()], rel=0.06)


def test_stop_keeps_the_best_values_so_far():
    survey, steps = Survey(Dependencies(read_book(garch()))), []
    found = review(
        survey.dependencies, survey.models[0], Method(), lambda step: steps.append(step) or step.partial
    )
    assert found.solution.outcome == "stopped" and found.solution.objective >= found.stored


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"E9": "=MyDensity(C9,D9)"}, "E9 uses 'MyDensity'"),
        ({"E9": "=[1]Other!A1*D9"}, r"E9 uses '\[1\]Other!A1'"),
        ({"E9": "=LN(T.DIST(C9/D9,5+$H$2,FALSE))"}, "E9 uses 'T.DIST'. Excel drops the fraction"),
        ({"E9": "=SUM(D8:D9 D9:D10)"}, r"E9 uses 'SUM\(D8:D9 D9"),
        ({"D3": f"=AVERAGE(D4:D{LAST})"}, "circular reference"),
        ({"H7": f"=MEDIAN(E3:E{LAST})"}, "H7 uses 'MEDIAN'"),
        ({"H7": f"=MAX(E3:E{LAST})"}, "H7 reads the model's cells in a way"),
    ],
)
def test_what_cannot_be_compiled_is_refused_by_cell_and_name(changes, said):
    with pytest.raises(InputError, match=said):
        reviewed(garch(changes))


def test_a_saved_value_that_the_formula_does_not_give_stops_the_solve():
    dependencies = Dependencies(read_book(garch()))
    book, cell = dependencies.book, next(cell for cell in dependencies.book.written if cell.text == "D50")
    stale = Survey(Dependencies(type(book)(book.names, {**dependencies.values, cell: 9.0}, book.written)))
    with pytest.raises(InputError, match="D50 was saved as 9"):
        review(stale.dependencies, stale.models[0], Method())


@pytest.mark.parametrize("stale", [{"opt": "#REF!"}, {"opt": "Model!$H$6"}, {"adj": "Model!$H$3:$H$5"}])
def test_stale_settings_give_way_to_the_formulas(stale):
    survey = Survey(
        Dependencies(
            read_book(garch(names=GARCH_SOLVER | {f"Model!solver_{k}": v for k, v in stale.items()}))
        )
    )
    (setup,) = survey.models
    assert (setup.objective, setup.changing, len([*survey.notes(setup)])) == (
        "Model!H7",
        ("H2", "H3", "H4"),
        1,
    )


def test_several_models_are_listed_and_side_calculations_are_not():
    side = {"H9": "=-2*H7+6", "H10": f"=SUMXMY2(C3:C{LAST},D3:D{LAST})", "H11": f"=STDEV(D3:D{LAST})"}
    content = workbook(
        {"Model": garch_cells() | side, "Second one": garch_cells(), "Notes": {"A1": "=1+1"}}, GARCH_SOLVER
    )
    with pytest.raises(InputError, match=r"models: Model!H7 \(H2:H4\) and 'Second one'!H7 \(H2, H3, H4\)\. "):
        reviewed(content)


def test_the_command_solves_and_writes_a_copy_but_never_over_the_original(tmp_path, capsys, twin):
    (book := tmp_path / "book.xlsx").write_bytes(content := garch())
    assert (
        run(
            [
                "solve",
                str(book),
                "--json",
                "--out",
                str(tmp_path / "copy.xlsx"),
                "--constraint",
                "H3 + H4 < 1",
            ]
        )
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert answer["loglik"] == pytest.approx(twin.loglik) and answer["stored"] < answer["objective"]
    assert reviewed((tmp_path / "copy.xlsx").read_bytes()).stored == pytest.approx(answer["objective"])
    assert run(["solve", str(book), "--out", str(book)]) == 2 and book.read_bytes() == content


@pytest.mark.parametrize(
    "model",
    [
        ["--variance", "gjr", "--dist", "sstd", "--mean", "arma(1,1)"],
        ["--variance", "egarch", "--dist", "t"],
        ["--variance", "y = mu + k*SQRT(h) + e; h = w + a*e[-1]^2 + b*h[-1] + c*AVERAGE(e[-5:-1]^2)"],
        ["--regimes", "2", "--mean", "zero", "--variance", "arch"],
    ],
)
def test_our_own_exports_solve_to_the_same_loglik_without_their_hidden_sheet(tmp_path, capsys, model):
    (data := tmp_path / "returns.csv").write_text("ret\n" + "\n".join(map(str, RETURNS[:400])))
    assert run(["fit", str(data), *model, "--json", "--out", str(tmp_path / "export.xlsx")]) == 0
    loglik = json.loads(capsys.readouterr().out)["loglik"]
    solution = reviewed(without_hidden_sheets(tmp_path / "export.xlsx")).solution
    assert solution.is_confirmed and solution.objective == pytest.approx(loglik, abs=2e-3)
    assert solution.loglik == pytest.approx(loglik, abs=2e-3)


def without_hidden_sheets(path):
    import openpyxl

    book, stream = openpyxl.load_workbook(path), io.BytesIO()
    hidden = [sheet for sheet in book if sheet.sheet_state != "visible"]
    for sheet in hidden:
        book.remove(sheet)
    book.save(stream)
    assert hidden and zipfile.is_zipfile(stream)
    return stream.getvalue()
