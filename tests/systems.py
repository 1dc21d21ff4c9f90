"""Models of several lines: some known ones, random ones, and their ln L worked out cell by cell in plain Python.

The evaluator follows docs/formulas.md, and shares no code with the engine, not even the parser.
"""

import ast
import math
import operator
import re
from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy import stats

GARCH = "h = omega + alpha*e[-1]^2 + beta*h[-1]"
KNOWN = {
    "in mean": f"y = mu + premium*SQRT(h) + e; {GARCH}",
    "component": "q = omega + rho*q[-1] + phi*(e[-1]^2 - h[-1]); "
    "h = q + alpha*(e[-1]^2 - q[-1]) + beta*(h[-1] - q[-1]); q[0] = AVERAGE(e^2)",
    "targeting": "w = AVERAGE(e^2)*(1 - a - b); h = w + a*e[-1]^2 + b*h[-1]",
    "window": f"{GARCH} + c*AVERAGE(y[-5:-1])^2",
    "transformed": f"YEOJOHNSON(y, kappa) = mu + e; {GARCH}",
    "realized": "LN(h) = omega + beta*LN(h[-1]) + gamma*LN(x[-1]); "
    "LN(x) = zeta + delta*LN(h) + tau1*z + tau2*(z^2 - 1) + NOISE(sigma_u)",
    "own likelihood": f"{GARCH}; lnL = -LN(2*h)/2 - SQRT(2)*ABS(z)",
}
TRUTHS = {
    "in mean": {"mu": -0.05, "premium": 0.2, "omega": 0.05, "alpha": 0.1, "beta": 0.85},
    "component": {"mu": 0.03, "omega": 0.01, "rho": 0.99, "phi": 0.03, "alpha": 0.1, "beta": 0.7},
    "window": {"mu": 0.0, "omega": 0.05, "alpha": 0.08, "beta": 0.8, "c": 0.3},
    "transformed": {"mu": 0.05, "kappa": 1.2, "omega": 0.05, "alpha": 0.1, "beta": 0.85},
    "realized": {"mu": 0.0, "omega": 0.05, "beta": 0.55, "gamma": 0.4, "zeta": -0.15, "delta": 1.0, "tau1": -0.07,
                 "tau2": 0.07, "sigma_u": 0.4},
}  # fmt: skip


@st.composite
def random_systems(draw):
    """Every term is positive where it reaches the variance, so small positive parameters always give a ln L."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    def news(*more):
        return one_of(
            "e[-1]^2", "e[-2]^2*(e[-2] < 0)", "ABS(z[-1])", "y[-1]^2", "x[-1]", "AVERAGE(e[-4:-1]^2)",
            "VAR(y[-3:-1])", "SUM(h[-3:-2])/2", "MAX(e[-1], 0.3)", "EXP(-h[-1])", *more,
        )  # fmt: skip

    lines = [f"q = q0 + q1*{news('h[-1]')}" + one_of("", " + q2*q[-1]", " + q2*SQRT(q[-2] + 1)")]
    lines += one_of([], ["q[0] = 0.5"], ["q[0] = VAR(y)*q0"], ["q[0] = AVERAGE(e^2)"])
    lines += [one_of("w = w0", "w = w0*AVERAGE(e^2)", "w = AVERAGE((y - w0)^2)/3", "w = w0*SUM(x)/100")]
    left = one_of("h", "h", "LN(h)", "SQRT(h)")
    own = left.replace("h", "h[-1]")
    lines += [f"{left} = w + a*{news()} + b*{own} + c*{one_of('q', 'q[-1]', 'AVERAGE(q[-2:-1])')}"]
    lines += one_of(
        ["y = mu + e"],
        ["y = mu + m1*SQRT(h) + e"],
        ["y = m1*y[-1] + m2*e[-1] + e"],
        ["y = mu + m1*LN(h) + m2*e[-2] + e"],
        ["MANLY(y, m1) = mu + e"],
        ["y = level + e", "level = m1*level[-1] + m2*y[-1]"],
    )
    lines += one_of(
        [], [], ["LN(x) = k0 + k1*LN(h) + k2*z^2 + NOISE(1 + k3)"], ["lnL = -LN(h)/2 - ABS(z)^(1 + k0)"]
    )
    return "; ".join(draw(st.permutations(lines)))


def _manly(x, shape):
    return math.expm1(shape * x) / shape


def _yeojohnson(x, shape):
    return _manly(math.log1p(x), shape) if x >= 0 else -_manly(math.log1p(-x), 2 - shape)


_FUNCTIONS = {"LN": math.log, "EXP": math.exp, "SQRT": math.sqrt, "ABS": abs, "MAX": max, "MANLY": _manly,
              "YEOJOHNSON": _yeojohnson, "NOISE": lambda spread: 0.0}  # fmt: skip
_SUMS = {"SUM": np.sum, "AVERAGE": np.mean, "VAR": lambda cells: np.var(cells, ddof=1)}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
              ast.Pow: operator.pow}  # fmt: skip


def _tree(text):
    return ast.parse(text.replace("^", "**").strip(), mode="eval").body


class PlainSheet:
    """With normal errors. The mean is the typed one, or else a constant."""

    def __init__(self, text, values, y, x, init="presample"):
        lines = dict(map(str.strip, line.split("=")) for line in text.split(";"))
        lines |= {} if any(re.search(r"\by\b", left) for left in lines) else {"y": "mu + e"}
        subjects = {left: re.search(r"\b[hyx]\b|$", left)[0] or left for left in lines}
        self.lefts = {subjects[left]: left for left in lines}
        self.texts = {subjects[left]: right for left, right in lines.items()}
        self.rights = {name: _tree(right) for name, right in self.texts.items()}
        self.values, self.data, self.init = values, {"y": y, "x": x}, init
        self.rows = range(max(map(int, ["0", *re.findall(r"\b[xy]\[-(\d+)", text)])), len(y))
        self.of_the_mean = {"y"} | {
            name for name in self.texts if name in re.findall(r"\w+", self.texts["y"])
        }
        self.in_mean = "h" in self.of_the_mean
        self.cell, self.statistic = cache(self.cell), cache(self.statistic)

    def loglik(self):
        for t in self.rows:  # In order, so that no cell waits for a long chain.
            self.cell("e", t)
        return sum(map(self.row_loglik, self.rows))

    def row_loglik(self, t):
        if "lnL" in self.rights:
            return self.cell("lnL", t)
        y = self.data["y"][t]
        sides = [self.at(_tree(self.lefts["y"]), t, given={"y": y + step}) for step in (1e-6, -1e-6)]
        total = stats.norm.logpdf(self.cell("e", t), 0, self.cell("h", t) ** 0.5)
        total += math.log((sides[0] - sides[1]) / 2e-6)
        if "x" in self.rights:
            spread = self.at(_tree(re.search(r"NOISE(\(.*\))", self.texts["x"])[1]), t)
            total += stats.norm.logpdf(self.at(_tree(self.lefts["x"]), t), self.both_ways("x", t), spread)
        return total

    @property
    def v(self):
        return self.statistic("AVERAGE(e ** 2)")

    def statistic(self, text):
        if text == "AVERAGE(e ** 2)" and self.in_mean:
            return np.var(self.data["y"][self.rows.start :])
        call = _tree(text)
        return _SUMS[call.func.id]([self.at(call.args[0], t) for t in self.rows])

    def both_ways(self, name, t):
        return sum(self.at(self.rights[name], t, sign) for sign in (1, -1)) / 2

    def cell(self, name, t):
        if name == "e":
            return self.at(_tree(self.lefts["y"]), t) - self.at(self.rights["y"], t, given={"e": 0.0})
        if name != "h":
            return self.at(self.rights[name], t) if name in self.of_the_mean else self.both_ways(name, t)
        lags = map(int, ["1", *re.findall(r"\b[hez]\[-(\d+)\]", self.texts["h"])])
        if self.init == "first" and t < self.rows.start + max(lags):
            return self.v
        return {"h": float, "LN(h)": math.exp, "SQRT(h)": np.square}[self.lefts["h"]](self.both_ways("h", t))

    def read(self, name, t, sign):
        if name in self.data:
            return self.data[name][t]
        if name == "z":
            return self.read("e", t, sign) / self.read("h", t, sign) ** 0.5
        if t >= self.rows.start:
            return self.cell(name, t)
        if name in ("e", "h"):
            return self.v if name == "h" else sign and sign * self.v**0.5
        return self.at(self.rights[f"{name}[0]"], self.rows.start) if f"{name}[0]" in self.rights else 0.0

    def at(self, node, t, sign=0, given=None, back=0):
        """`sign` is that of the shocks before the first row, and `back` the place in a range of rows."""

        def of(child, back=back):
            return self.at(child, t, sign, given, back)

        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                known = self.values | (given or {})
                return known[name] if name in known else self.read(name, t, sign)
            case ast.Subscript(ast.Name(name), lag):
                return self.read(
                    name, t + (of(lag.upper) - back if isinstance(lag, ast.Slice) else of(lag)), sign
                )
            case ast.UnaryOp(_, operand):
                return -of(operand)
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](of(left), of(right))
            case ast.Compare(left, _, [right]):
                return float(of(left) < of(right))
            case ast.Call(ast.Name(name), args) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(of, args))
        for rows in (each for each in ast.walk(node) if isinstance(each, ast.Slice)):
            count = of(rows.upper) - of(rows.lower) + 1
            return _SUMS[node.func.id]([of(node.args[0], i) for i in range(count)])
        return self.statistic(ast.unparse(node))
