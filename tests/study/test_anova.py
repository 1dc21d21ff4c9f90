from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from engine.data.reading import read_file
from engine.data.selection import Selection
from engine.report import InputError
from engine.study.anova.compute import Design
from engine.study.anova.report import anova
from engine.study.options import AnovaOptions


def table(seed, dropped=()):
    frame = pd.DataFrame(product("pqrstuv", "xy", "klm"), columns=["s", "a", "b"]).drop(list(dropped))
    noise = np.random.default_rng(seed).standard_t(3, len(frame))
    return frame.assign(y=noise + (frame.a == "x") * (1 + (frame.b == "k")) + frame.s.map(ord) / 3)


def aligned(frame, effect):
    """As Wobbrock and others define it, with pandas."""
    mean = {by: frame.groupby(by.split(":")).y.transform("mean") for by in ("a", "b", "a:b")}
    part = (
        mean["a:b"] - mean["a"] - mean["b"] + frame.y.mean()
        if ":" in effect
        else mean[effect] - frame.y.mean()
    )
    return (frame.y - mean["a:b"] + part).round(9).rank()


@pytest.mark.parametrize("blocks, dropped", [(True, ()), (False, ()), (True, (0, 7, 8)), (False, (3, 4))])
def test_each_effect_is_that_of_statsmodels_on_the_aligned_ranks(blocks, dropped):
    frame = table(len(dropped), dropped)
    design = Design(frame.y.to_numpy(), {"a": [*frame.a], "b": [*frame.b]}, [*frame.s] if blocks else None)
    for effect, ours in design.effects().items():
        model = ols("r ~ C(a, Sum) * C(b, Sum)" + " + C(s)" * blocks, frame.assign(r=aligned(frame, effect)))
        theirs = anova_lm(fit := model.fit(), typ=3).loc[":".join(f"C({f}, Sum)" for f in effect.split(":"))]
        assert (ours["f"], ours["p"]) == pytest.approx((theirs["F"], theirs["PR(>F)"]), rel=1e-8)
        assert (ours["df"], ours["df_res"]) == (theirs["df"], fit.df_resid)


def test_the_contrasts_are_tukeys_on_the_ranks():
    frame = table(5)
    theirs = stats.tukey_hsd(*(group for _, group in frame.y.rank().groupby(frame.b)))
    ours = Design(frame.y.to_numpy(), {"b": [*frame.b]}).contrasts
    assert [own["p"] for own in ours.values()] == pytest.approx(
        theirs.pvalue[np.triu_indices(3, 1)], abs=1e-8
    )


def test_the_figures_of_artool(reference_data):
    dataset = read_file(reference_data / "series" / "anova_input.csv")
    effects = anova(dataset, Selection("hmae"), AnovaOptions(("regimes", "dist", "model"), "series")).fields[
        "effects"
    ]
    found = [effects[name]["f"] for name in ("regimes", "model", "regimes:dist")]
    assert found == pytest.approx([14.2621103, 907.5704145, 4.591786643], rel=1e-7)
    assert effects["model"]["df_res"] == 203


@pytest.mark.parametrize(
    "factors, subjects, reason",
    [
        ({"a": "xxxxxx"}, None, "needs 2 to"),
        ({"a": "xxxyyy", "b": "kklkkk"}, None, "No row has the combination 'y,l'"),
        ({"a": "abcdef"}, None, "too few rows"),
        ({"a": ["x", "x,k"] * 3, "b": ["k,l", "l"] * 3}, None, "read alike"),
        ({"a": "xxxyyy"}, "pppqqq", "subjects are blocks"),
    ],
)
def test_a_design_that_cannot_be_tested_says_why(factors, subjects, reason):
    with pytest.raises(InputError, match=reason):
        Design(np.arange(6.0), factors, subjects).check()
