"""The Hamilton filter and smoother, written out for a given number of regimes so that it runs in registers.

Its coefficients are the transition matrix by rows, then the first probabilities. The slope of ln L in a
regime's log density is that regime's smoothed probability, so the smoother is also the reverse pass.
"""

from collections.abc import Iterable
from functools import cache, reduce

from engine.compiler.layout import BACKWARD, ROWS
from engine.compiler.source import Kernel, function, indent, loop, slope, summing, value

# Probabilities are not normalised row by row, which would put a division in the chain. They are lifted by a
# power of two, which is exact, before they can underflow.
_LOW, _LIFT, _LN_LIFT = "2.0**-256", "2.0**256", "177.445678223346"


DENSITY, PREDICTED, TOP = range(3)
"""Its kept rows. Each of the first two is a row for every regime; after TOP comes each row's own ln L."""


def kept_row(kind: int, regime: int, count: int) -> int:
    return kind * count + regime


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(terms)


@cache
def filter_kernel(densities: tuple[str, ...]) -> Kernel:
    """For the columns that hold each regime's log density."""
    count = len(densities)
    stages, filtering = (
        {BACKWARD: _smooth(count), ROWS: _mix(count)},
        [f"if stage != {ROWS}:", *indent(_filter(count))],
    )
    return Kernel(function(stages, count * count + count, filtering), (), densities)


def _kept(kind: int, regime: int, count: int) -> str:
    return f"kept{kept_row(kind, regime, count)}[t]"


def _filter(count: int) -> list[str]:
    regimes = range(count)
    # Densities relative to the row's largest, so that a 20-sigma day does not underflow.
    largest = reduce(lambda a, b: f"select({a} > {b}, {a}, {b})", (f"l{k}" for k in regimes))
    relative = [f"l{k} = {value(str(k))}" for k in regimes] + [f"top = {largest}"]
    relative += [f"{_kept(DENSITY, k, count)} = exp(l{k} - top)" for k in regimes]
    step = [f"{_kept(PREDICTED, k, count)} = p{k}" for k in regimes]
    step += [f"q{k} = p{k} * {_kept(DENSITY, k, count)}" for k in regimes]
    step += [f"p{k} = {_sum(f'q{j} * c{j * count + k}' for j in regimes)}" for k in regimes]
    step += _lift("p", count, [f"result -= {_LN_LIFT}"])
    # The zero makes the result NaN if any regime, however unlikely, has no finite density.
    checked = f"top + 0.0 * ({_sum(f'l{k}' for k in regimes)})"
    return [
        *summing([*relative, f"{_kept(TOP, 0, count)} = top"], {"result": checked}),
        *(f"p{k} = c{count * count + k}" for k in regimes),
        *loop(step),
        *(f"{_kept(PREDICTED, k, count)} = p{k}" for k in regimes),
        f"result += ln({_sum(f'p{k}' for k in regimes)})",
    ]


def _lift(name: str, count: int, also: Iterable[str] = ()) -> list[str]:
    values = [f"{name}{k}" for k in range(count)]
    return [f"if {_sum(values)} < {_LOW}:", *indent([*(f"{value} *= {_LIFT}" for value in values), *also])]


def _smooth(count: int) -> list[str]:
    """`w` is how likely the later rows are, given the next row's regime; `b` the same given this row's."""
    regimes = range(count)
    pairs = [(j, k, j * count + k) for j in regimes for k in regimes]
    step = [f"b{j} = {_sum(f'c{j * count + k} * w{k}' for k in regimes)}" for j in regimes]
    step += [f"d{k} = {_kept(DENSITY, k, count)}" for k in regimes]
    step += [f"q{k} = {_kept(PREDICTED, k, count)} * d{k}" for k in regimes]
    step += [f"share = 1.0 / ({_sum(f'q{k} * b{k}' for k in regimes)})", *(f"q{k} *= share" for k in regimes)]
    step += [f"{slope(str(k))} = q{k} * b{k}" for k in regimes]
    step += [f"g{i} += q{j} * w{k}" for j, k, i in pairs]
    step += [*(f"w{k} = d{k} * b{k}" for k in regimes), *_lift("w", count)]
    first = [count * count + k for k in regimes]
    return [
        *(f"w{k} = 1.0" for k in regimes),
        *(f"g{i} = 0.0" for _, _, i in pairs),
        *loop(step, backwards=True),
        *(f"g[{i}] += g{i}" for _, _, i in pairs),
        f"share = 1.0 / ({_sum(f'c{i} * w{k}' for k, i in enumerate(first))})",
        *(f"g[{i}] += w{k} * share" for k, i in enumerate(first)),
    ]


def _mix(count: int) -> list[str]:
    """Each row's own ln L, which the total does not need."""
    weighted = _sum(f"{_kept(PREDICTED, k, count)} * {_kept(DENSITY, k, count)}" for k in range(count))
    whole = _sum(_kept(PREDICTED, k, count) for k in range(count))
    return loop([f"{_kept(TOP, 1, count)} = {_kept(TOP, 0, count)} + ln(({weighted}) / ({whole}))"])
