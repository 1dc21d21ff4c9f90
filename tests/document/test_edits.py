from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, Model
from engine.data.transforms.derived import with_formula_column
from engine.document import edits
from engine.document.opening import new_document, with_cells, with_step
from engine.document.remedies import remedied
from engine.document.state import DataStep, Source
from engine.model.restrictions import constraints_of
from tests.systems import GARCH, KNOWN

TEXT = "Date\tKurs Jual\tBeli\n2024-01-02\t11\t9\n2024-01-03\t\t10\n2024-01-04\t14\t12\n"


@pytest.fixture
def document():
    return new_document(Source(pasted=TEXT))


def in_force(document):
    return [c.text for c in constraints_of(document.model, document.structure)]


def test_settings_follow_a_change_in_the_number_of_regimes(document):
    model = Model(
        fix={"mu": 0, "beta": 0.8},
        start={"alpha": 0.1},
        constraints=["omega < alpha"],
        without=["alpha + beta < 1"],
    )
    two = edits.with_parts(replace(document, model=model), regimes=2)
    assert two.model.fix == {"mu": 0, "beta_1": 0.8, "beta_2": 0.8} and not two.model.start
    assert "omega_2 < alpha_2" in in_force(two) and "alpha_2 + beta_2 < 1" not in in_force(two)
    spanning = edits.with_constraint(two, None, "alpha_1 = alpha_2")
    assert edits.with_parts(spanning, regimes=1).model == replace(model, start={})


def test_a_replaced_part_takes_its_settings_with_it(document):
    model = Model(
        dist="t", init="long-run", fix={"nu": 5, "mu": 0}, start={"omega": 1}, constraints=["beta > nu/10"]
    )
    document = replace(document, model=model)
    assert edits.with_parts(document, dist="normal").model == Model(
        init="long-run", fix={"mu": 0}, start={"omega": 1}
    )
    assert edits.with_parts(document, variance="ewma").model == Model(
        variance="ewma", dist="t", fix=model.fix
    )


def test_an_edited_formula_keeps_the_constraints_that_still_apply(document):
    two = edits.with_parts(document, regimes=2, variance="gjr")
    edited = edits.with_formula(two, "h = omega + alpha*ABS(e[-1]) + beta*h[-1]")
    assert set(in_force(edited)) == {text for text in in_force(two) if "gamma" not in text}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=([Kurs Jual] + beli) / 2", [10, np.nan, 13]),
        ("[Beli] - [beli][-1]", [np.nan, 1, 2]),
        ("IF([Kurs Jual] > 12; 0,5; 0)", [0, np.nan, 0.5]),
        ("1 / (Beli - 10)", [-1, np.nan, 0.5]),
    ],
)
def test_a_column_from_a_formula(document, formula, expected):
    np.testing.assert_array_equal(
        with_formula_column(document.dataset, "New", formula).column("New").values, expected
    )


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("Bely * 2", "Did you mean 'Beli'"),
        ("[Kurs] * 2", "Kurs Jual"),
        ("Beli[1]", "earlier"),
        ("LN(-Beli)", "no number"),
        ("", "ends"),
    ],
)
def test_a_column_formula_is_refused_with_its_cause(document, formula, words):
    with pytest.raises(InputError, match=words):
        with_formula_column(document.dataset, "New", formula)


def test_a_formula_column_follows_an_edit_and_cannot_be_edited_itself(document):
    document = with_step(document, DataStep("column", "Mid", "([Kurs Jual] + Beli)/2"))
    edited = with_cells(document, np.array([1]), {"Kurs Jual": [12]})
    assert edited.dataset.column("Mid").values.tolist() == [10, 11, 13] and edited.source.edited
    with pytest.raises(InputError, match="worked out as"):
        with_cells(document, np.array([1]), {"Mid": [12]})


def test_settings_follow_a_model_into_several_lines_and_out(document):
    bounded = edits.with_limits(edits.with_parts(document, dist="t"), "omega", (0.01, 1))
    targeted = edits.with_formula(bounded, f"omega = AVERAGE(e^2)*(1 - alpha - beta)\n{GARCH}")
    assert "omega" not in targeted.model.bounds and "alpha + beta < 1" in targeted.model.constraints
    own = edits.with_formula(bounded, f"{GARCH}; lnL = -LN(h)/2 - LN(1 + z^2/nu)*(nu + 1)/2")
    assert own.model.bounds["nu"] == ("2.01", "500")
    total = edits.with_constraint(
        edits.with_formula(document, f"{GARCH}; both = alpha + beta"), None, "both < 0.9"
    )
    two = edits.with_parts(total, regimes=2)
    assert {"both_1 < 0.9", "both_2 < 0.9"} < set(two.model.constraints)
    assert "both < 0.9" in edits.with_parts(two, regimes=1).model.constraints
    assert edits.with_formula(total, total.model.variance.replace("; ", "\n")) is total
    with pytest.raises(InputError, match="itself made from that"):
        edits.with_formula(document, f"{GARCH} + c*AVERAGE(h)")


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("in mean", "two regimes"), ("in mean", "one more lag"), ("own likelihood", "t errors")],
)
def test_no_remedy_is_offered_that_the_lines_rule_out(document, name, remedy):
    assert remedied(document, remedy) and not remedied(edits.with_formula(document, KNOWN[name]), remedy)
