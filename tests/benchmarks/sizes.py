"""How often each verdict is given on simulated series: where it is false (size), and where it is true (power).

Run from the project's root: python tests/benchmarks/sizes.py [--series 200] [GROUP ...]
Each cell is a percentage of the series. In brackets is what the usual test alone would give, where that differs.
"""

import argparse
import sys
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
from scipy import signal

sys.path.insert(1, str(Path(__file__).resolve().parents[2]))

from engine import Model, fit
from engine.analysis.backtest.options import BacktestOptions
from engine.analysis.backtest.report import backtest
from engine.analysis.checks import hypotheses
from engine.analysis.checks.options import CheckOptions
from engine.analysis.checks.report import (
    distribution_check,
    normal_scores,
    residual_checks,
    series_checks,
    stability_check,
)
from engine.analysis.compare.nesting import likelihood_ratio
from engine.analysis.compare.report import ratio_verdict
from engine.analysis.compare.stars import lost_with_robust_errors, star_notes, stars
from engine.analysis.options import Candidate
from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.hybrid.levels.glar import Var, lag_scores
from engine.hybrid.reports.levels import residual_verdicts
from engine.hybrid.reports.verdict import verdict
from engine.study.anova.compute import Design
from engine.study.anova.report import effect_verdicts


def garch(rng, rows, alpha=0.08, beta=0.9, nu=None, gamma=0.0):
    """By a recursion of its own, so that the truth does not come from the code under test."""
    draws = rng.standard_t(nu, rows + 200) * (1 - 2 / nu) ** 0.5 if nu else rng.normal(size=rows + 200)
    h, shocks = 1.0, []
    for z in draws.tolist():
        shocks.append(e := h**0.5 * z)
        h = 1 - alpha - gamma / 2 - beta + (alpha + gamma * (e < 0)) * e * e + beta * h
    return np.array(shocks[200:])


def with_mean(shocks, phi, theta=0.0):
    return signal.lfilter([1, theta], [1, -phi], shocks)


def with_kink(shocks, slope):
    y = shocks.copy()
    for t in range(1, len(y)):
        y[t] += slope * abs(y[t - 1])
    return y


PROCESSES = {
    "noise": lambda rng, n: garch(rng, n, 0, 0),
    "t noise": lambda rng, n: garch(rng, n, 0, 0, 4),
    "GARCH": garch,
    "t GARCH": lambda rng, n: garch(rng, n, nu=5),
    "persistent": lambda rng, n: garch(rng, n, 0.15, 0.849, 5),
    "AR": lambda rng, n: with_mean(garch(rng, n, 0, 0), 0.3),
    "AR GARCH": lambda rng, n: with_mean(garch(rng, n, nu=5), 0.2),
    "ARMA GARCH": lambda rng, n: with_mean(garch(rng, n), 0.7, -0.4),
    "GJR": lambda rng, n: garch(rng, n, 0.02, 0.88, 8, 0.16),
    "kinked": lambda rng, n: with_kink(garch(rng, n, nu=5), 0.3),
}
NOISE, GARCH = ("noise", "t noise"), ("GARCH", "t GARCH", "persistent")
ROOTS = ("adf", "phillips_perron", "kpss", "zivot_andrews")


def said(notes, words):
    return any(words in note.text for note in notes)


def rejects(check):
    """Whether the full verdict is given, and whether the usual test rejects."""
    (_, usual), *_, (_, last) = [*check.outcomes().values()] * 2
    return check.verdict(last.p) is check.if_rejected, usual.p < 0.05


def returns(rng):
    for name, rows in product((*NOISE, *GARCH, "AR", "AR GARCH", "kinked"), (250, 2000)):
        for check in series_checks(series_of(PROCESSES[name](rng, rows)), CheckOptions(), False):
            if check.key not in ROOTS:
                yield check.title, f"{name}, {rows}", *rejects(check)


def roots(rng):
    for name, rows in product(("noise", "t GARCH", "persistent"), (250, 1000)):
        y = PROCESSES[name](rng, rows)
        for kind, values in (("walk", y.cumsum()), ("returns", y)):
            for check in series_checks(series_of(values), CheckOptions(), False):
                if check.key in ROOTS:
                    yield check.title, f"{name} {kind}, {rows}", *rejects(check)


def residuals(rng):
    t = Model(dist="t")
    cases = {
        "GARCH": ("GARCH", Model()), "t GARCH": ("t GARCH", t), "persistent": ("persistent", t),
        "AR GARCH": ("AR GARCH", Model("ar(1)", dist="t")), "t fitted as normal": ("t GARCH", Model()),
        "AR left out": ("AR GARCH", t), "GJR fitted as GARCH": ("GJR", t),
        "GARCH fitted as ARCH": ("GARCH", Model(variance="arch")),
    }  # fmt: skip
    for (case, (name, model)), rows in product(cases.items(), (250, 2000)):
        found = fit(model, PROCESSES[name](rng, rows))
        scores = normal_scores(pose(model, found.data), found.theta, found.columns)
        z, e = found.columns.standardised[-found.n :], found.residuals[-found.n :]
        for check in [
            *residual_checks(found.structure, z, e, CheckOptions()),
            distribution_check(found.structure, scores),
        ]:
            yield check.title, f"{case}, {rows}", *rejects(check)


def drift(rng):
    for name, rows in product(GARCH, (250, 2000)):
        y, model = PROCESSES[name](rng, rows), Model(dist="normal" if name == "GARCH" else "t")
        shifted = {"GARCH, tripled halfway": y * np.repeat([1, 3], rows // 2)} if name == "GARCH" else {}
        for case, values in ({name: y} | shifted).items():
            found = fit(model, values)
            yield "Nyblom", f"{case}, {rows}", *rejects(stability_check(pose(model, found.data), found.theta))


def ratios(rng):
    """The verdict 'fits significantly better', and two stars with no note against them on an added parameter."""
    ar, arma, gjr = Model("ar(1)"), Model("arma(1,1)"), Model(variance="gjr")
    cases = {
        "GARCH in GJR": ("GARCH", Model(), gjr, "gamma"),
        "GARCH in GJR, t fitted as normal": ("t GARCH", Model(), gjr, "gamma"),
        "GARCH in GJR, on noise": ("noise", Model(), gjr, "beta"),
        "GARCH in Box-Cox GARCH": ("GARCH", Model(), Model(variance="bc-garch"), "lambda"),
        "GARCH in GARCH(2,1)": ("GARCH", Model(), Model(variance="garch(2,1)"), "alpha2"),
        "normal in t": ("GARCH", Model(), Model(dist="t"), "nu"),
        "t in skewed t": ("t GARCH", Model(dist="t"), Model(dist="sstd"), "xi"),
        "constant in AR(1)": ("GARCH", Model(), ar, "phi1"),
        "constant in ARMA(1,1)": ("GARCH", Model(), arma, "phi1"),
        "AR(1) in ARMA(1,1)": ("GARCH", ar, arma, "theta1"),
        "GJR is true": ("GJR", Model(), gjr, "gamma"),
        "t is true": ("t GARCH", Model(), Model(dist="t"), "nu"),
        "ARMA(1,1) is true, against AR(1)": ("ARMA GARCH", ar, arma, "theta1"),
    }
    for case, (name, small, large, added) in cases.items():
        y = PROCESSES[name](rng, 1000)
        inner, outer = fit(small, y[("ar" in large.mean) - ("ar" in small.mean) :]), fit(large, y)
        if test := likelihood_ratio(inner, outer):
            yield "Likelihood ratio", case, said([ratio_verdict(test, "", "")], "fits signif"), test.p < 0.05
        error, starred = outer.std_errors[added], len(stars(outer, added)) > 1
        against_zero = bool(error and abs(outer.params[added]) > 1.96 * error)
        doubted = added in lost_with_robust_errors(outer) or said(star_notes({"": outer}), "approximate")
        yield "Stars", case, starred and not doubted, against_zero


def backtests(rng):
    t = Model(dist="t")
    cases = {
        "t GARCH": t,
        "t fitted as normal": Model(),
        "constant variance": Model(variance="h = omega", dist="t"),
    }
    for (case, model), rows, level in product(cases.items(), (250, 1000), (0.01, 0.05)):
        y = PROCESSES["t GARCH"](rng, 1000 + rows)
        dataset = Dataset("simulated", (Column("y", "A", y),), np.arange(len(y)) + 2)
        report = backtest(dataset, Selection("y"), [Candidate("", model)], BacktestOptions(1000, 250, level))
        where, fields = f"{case}, {rows} at {level:.0%}", report.fields
        yield "Kupiec", where, said(report.notes, "states the risk"), fields["kupiec"]["p"] < 0.05
        yield "Independence", where, said(report.notes, "too slowly"), fields["independence"]["p"] < 0.05
        yield "Christoffersen", where, *[fields["christoffersen"]["p"] < 0.05] * 2
        yield "Basel not green", where, *[fields["basel"] != "green"] * 2


def losses(rng):
    """Two forecasts whose errors are independent, or slow to change, and equally large unless one is worse."""
    cases = {"equal": (0, 1), "equal and slow": (0.7, 1), "one is worse": (0, 1.5)}
    for (case, (phi, size)), rows in product(cases.items(), (24, 250, 1000)):
        own = {key: (s * with_mean(rng.normal(size=rows), phi)) ** 2 for key, s in (("a", 1), ("b", size))}
        notes = [*verdict("a", own, {"a": "a", "b": "b"}, "RMSE")]
        usual = hypotheses.diebold_mariano(own["a"], own["b"]).p < 0.05
        yield "Diebold-Mariano", f"{case}, {rows}", not said(notes, "cannot be told"), usual


def glar(rng):
    for name, rows in product(("noise", "t GARCH", "persistent", "kinked", "lag 12"), (120, 500)):
        y = PROCESSES.get(name, PROCESSES["noise"])(rng, rows)
        y = signal.lfilter([1], np.r_[1, np.zeros(11), -0.5], y) if name == "lag 12" else y
        values = np.column_stack([y, rng.normal(size=rows)])
        lags = min((scores := lag_scores(values)), key=scores.get)
        notes, where = [*residual_verdicts(var := Var.fitted(values, lags, lags))], f"{name}, {rows}"
        yield "Portmanteau", where, said(notes, "still related"), var.portmanteau["p"] < 0.05
        yield "Terasvirta", where, said(notes, "finds a nonlinear"), not said(notes, "finds no")


def anova(rng):
    """Three factors of two levels on 30 subjects. The verdict is that some effect is real, with no warning."""
    *factors, subjects = np.array([*product("ab", "ab", "ab", map(str, range(30)))]).T.tolist()
    effect = 0.5 * (np.array(factors[0]) == "a")
    for case, y in {
        "normal": rng.normal(size=240),
        "lognormal": rng.lognormal(size=240),
        "one effect": rng.normal(size=240) + effect,
    }.items():
        design = Design(y, dict(zip("ABC", factors, strict=True)), subjects)
        notes = [*effect_verdicts(design, effects := design.effects(), "y")]
        sure = said(notes, "is that of") and not said(notes, "skewed")
        yield "Aligned ranks", case, sure, any(own["p"] < 0.05 for own in effects.values())


GROUPS = {
    group.__name__: group
    for group in (returns, roots, residuals, drift, ratios, backtests, losses, glar, anova)
}


def measured(group, count):
    """By case and then by test, the shares of the verdict and of the usual test."""
    found = defaultdict(lambda: defaultdict(list))
    for seed in range(count):
        for test, case, *given in group(np.random.default_rng(seed)):
            found[case][test].append(given)
    return {
        case: {test: np.mean(own, axis=0) for test, own in tests.items()} for case, tests in found.items()
    }


def cell(ours, usual):
    return f"{100 * ours:.0f}" + f" ({100 * usual:.0f})" * (round(100 * ours) != round(100 * usual))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    arguments = parser.parse_args()
    for group in arguments.groups or GROUPS:
        shares = measured(GROUPS[group], arguments.series)
        tests = [*dict.fromkeys(test for own in shares.values() for test in own)]
        print(f"\n| {group} | {' | '.join(tests)} |\n{'|---' * (len(tests) + 1)}|")
        for case, own in shares.items():
            print(f"| {case} | {' | '.join(cell(*own[test]) if test in own else '' for test in tests)} |")
