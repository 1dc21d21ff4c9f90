import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.compiler.tape import value_of
from engine.formula.calculus import derivative
from engine.formula.constraint import parse_constraints
from engine.formula.expression import parameter, simplify
from engine.formula.notation import excel, typeset, typeset_line
from engine.formula.parser import FormulaError, parse
from engine.formula.validation import parse_equation
from engine.model.roles import roles_of


def value(text, **values):
    return value_of(simplify(parse(text)), values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2", -9), ("2^-1", 0.5), ("a^2^3", 729), ("1 - a - 1", -3), ("12/a/2", 2), ("50%*a", 1.5),
        ("0,5*a", 1.5), ("MAX(1,5)", 5), ("max(1,5; 1)", 1.5), ("MIN(9, a, 4)", 3), ("(a<4) + (a>=4)", 1),
        ("IF(a<>3, LN(-a), 7)", 7), ("(-a)^(a)", -27), ("a**2 − 1", 8), ("1e-1*a", 0.3), ("0^a", 0),
        ("MANLY(a, 0)", 3), ("BOXCOX(a, 0)", math.log(3)), ("BOXCOX(0*a, 2)", -0.5),
        ("MODULUS(-a, 0.5)", -2), ("YEOJOHNSON(-a, 2)", -math.log(4)), ("YEOJOHNSON(a, 0.5)", 2),
    ],
)  # fmt: skip
def test_values(text, expected):
    assert value(text, a=3) == pytest.approx(expected, rel=1e-14)


def test_a_tower_of_powers_does_not_hang():
    assert not math.isfinite(value("9^9^9^9"))


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("h = w + a*e[1]^2", "e[1]", "not yet known"),
        ("h = w + a*e^2", "e", r"e\[-1\]"),
        ("h = w + a*e(-1)^2", "e", "square brackets"),
        ("h = w + LOG(h[-1])", "LOG", "LN"),
        ("h = w + (a", "a", "ends too early"),
        ("h = w + a b", "b", "operator"),
        ("h = IF(w, a)", "IF(w, a)", "3 values"),
        ("h = __import__('os')", "__import__", "cannot use"),
        ("h = w[-1]", "w", "no lag"),
        ("2*h = w", "2*h", "Start the formula"),
        ("h = " + "(" * 51 + "w" + ")" * 51, "(", "50 levels"),
    ],
)
def test_mistakes_are_marked_where_they_are(text, marked, words):
    with pytest.raises(FormulaError, match=words) as caught:
        parse_equation(text)
    assert text[caught.value.start : caught.value.end] == marked


def test_the_longest_and_deepest_formulas_work_and_longer_ones_are_refused():
    assert value("+".join(["a"] * 1000), a=1) == 1000
    assert value("ABS(" * 50 + "a" + ")" * 50, a=-2) == 2
    with pytest.raises(FormulaError, match="2,000"):
        parse("a+" * 1000 + "a")


@given(st.text("hezx[]-1()=+*^,;.<>ab LNIF%e9", max_size=30))
def test_any_text_is_read_or_refused(text):
    try:
        equation = parse_equation("h = " + text)
    except InputError as refusal:
        assert 0 <= refusal.start <= refusal.end <= len(text) + 4
    else:
        assert "<script" not in typeset(equation.right)


formulas = st.recursive(
    st.sampled_from(["a", "b", "0.5", "2", "3"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("(-{})".format, inner)
        | st.builds("{}(0.3+{}^2)".format, st.sampled_from(["LN", "SQRT", "ABS", "GAMMALN"]), inner)
        | st.builds("((1+{}^2)^(1/(1+{}^2)))".format, inner, inner)
        | st.builds(
            "{}(1/(1+{}^2), b)".format, st.sampled_from(["MANLY", "BOXCOX", "MODULUS", "YEOJOHNSON"]), inner
        )
    ),
    max_leaves=8,
)


@given(formulas, st.sampled_from("ab"))
def test_derivatives_match_differences(text, name):
    point = {"a": 0.7312, "b": -0.4127}
    up, down = (value(text, **point | {name: point[name] + step}) for step in (1e-6, -1e-6))
    if math.isfinite(up - down):
        exact = value_of(derivative(simplify(parse(text)), parameter(name)), point)
        assert exact == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-7 * (1 + abs(up)))


@given(formulas)
def test_excel_text_means_the_same(text):
    written = excel(parse(text), lambda leaf: leaf.value)
    assert value(written, a=0.7, b=-0.4) == pytest.approx(value(text, a=0.7, b=-0.4), nan_ok=True)


def test_a_formula_with_gammaln_of_the_variance_has_roles():
    assert roles_of(parse_equation("h = w + GAMMALN(b + h[-1])")).intercept == "w"


def test_a_negated_power_is_bracketed_for_excel():
    assert excel(parse("-a^2 + b*-a"), lambda leaf: leaf.value) == "-(a^2) + b*(-a)"


def test_every_kind_of_line_is_typeset():
    text = "level[0] = VAR(y); level = SUM(x2[-5:-1]^2); LN(x) = -tau1*z + NOISE(sigma_u); h = level[-1]"
    lines = (typeset_line(line).replace("&nbsp;", " ") for line in parse_equation(text).lines)
    assert [re.sub("</?i>", "", line) for line in lines] == [
        "level<sub>0</sub> = var(y<sub>t</sub>)",
        "level<sub>t</sub> = Σ(x<sub>2,t−5:t−1</sub><sup>2</sup>)",
        "ln x<sub>t</sub> = −τ<sub>1</sub> z<sub>t</sub> + N(0, σ<sub>u</sub><sup>2</sup>)",
        "h<sub>t</sub> = level<sub>t−1</sub>",
    ]


def test_a_chain_of_comparisons_is_several_constraints():
    low, high = parse_constraints("0 <= alpha < 0,5")
    assert (low.text, low.bounds, low.is_lower, low.strict) == ("alpha >= 0", "alpha", True, False)
    assert (high.limit, high.strict) == (0.5, True)
