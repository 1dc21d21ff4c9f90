"""A mean, chosen or typed, that is a straight line in earlier returns and shocks. It has closed forms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.compiler.tape import values_at
from engine.formula.aggregates import reads
from engine.formula.equation import Y
from engine.formula.expression import ZERO, Node, build, series, total
from engine.formula.rows import linear_terms, reached, unrolled
from engine.model.assembly import generative_columns
from engine.model.structure import MEAN, Structure
from engine.report import Floats


@dataclass(frozen=True, eq=False)
class Arma:
    ar: tuple[Node, ...]
    """The weights of the returns, from lag 1."""
    ma: tuple[Node, ...]
    rest: Node
    """The intercept, with the terms of given regressors."""

    @property
    def long_run_mean(self) -> Node:
        decay = 1 - total(self.ar)
        return build("if", build("lt", 0, decay), self.rest / decay, math.nan)

    def response(self, numbers: Mapping[Node, float], shocks: Floats) -> Floats:
        """What `shocks` add to the returns."""
        if not (self.ar or self.ma):
            return shocks
        from scipy.signal import lfilter

        ar, ma = np.split(values_at((*self.ar, *self.ma), numbers), [len(self.ar)])
        return np.asarray(lfilter(np.r_[1, ma], np.r_[1, -ar], shocks))


@lru_cache(maxsize=256)
def arma_of(structure: Structure) -> Arma | None:
    """None for any other mean, and for a transformed return."""
    columns = generative_columns(structure.single)
    own = {name: columns[name] for name in (MEAN, *structure.equation.columns) if name in columns}
    if structure.mean_left is not Y or any(name in reached(own, name) for name in reached(own, MEAN)):
        return None
    mean = unrolled(own, lambda name, lag: None if name in own else series(name, lag))(MEAN, 0)
    lags: dict[str, dict[int, Node]] = {"y": {}, "e": {}}
    rest = ZERO
    for term, weight in linear_terms(mean).items():
        if term.op == "series" and term.value[0] in lags:
            lags[term.value[0]][term.value[1]] = weight
        elif any(leaf.value[0] in columns for leaf in reads(term)):
            return None
        else:
            rest += weight * term
    ar, ma = (tuple(by.get(lag + 1, ZERO) for lag in range(max(by, default=0))) for by in lags.values())
    return Arma(ar, ma, rest)
