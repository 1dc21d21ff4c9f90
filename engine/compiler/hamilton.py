"""The Hamilton filter and smoother, written out for a given number of regimes so that it runs in registers.

Its coefficients are the transition matrix by rows, then the first probabilities. The slope of ln L in a
regime's log density is that regime's smoothed probability, so the smoother is also the reverse pass.
"""

from collections.abc import Iterable
from functools import cache, reduce

from engine.compiler import layout
from engine.compiler.source import Kernel, function, indent, loop, summing

# Probabilities are not normalised row by row, which would put a division in the chain. They are lifted by a
# power of two, which is exact, before they can underflow.
_LOW, _LIFT, _LN_LIFT = "2.0**-256", "2.0**256", "177.445678223346"


def _at(row: int, regime: int) -> str:
    return f"own[{row} * stride + {regime} * width + t]"


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(terms)


@cache
def filter_kernel(count: int) -> Kernel:
    stages = {layout.FILTER: _filter(count), layout.SMOOTH: _smooth(count), layout.MIX: _mix(count)}
    preamble = [f"width = stride // {count}"]
    return Kernel(
        function({stage: preamble + lines for stage, lines in stages.items()}, count * count + count), ()
    )


def _filter(count: int) -> list[str]:
    regimes = range(count)
    # Densities relative to the row's largest, so that a 20-sigma day does not underflow.
    largest = reduce(lambda a, b: f"select({a} > {b}, {a}, {b})", (f"l{k}" for k in regimes))
    relative = [f"l{k} = {_at(layout.LOGLIK, k)}" for k in regimes] + [f"top = {largest}"]
    relative += [f"{_at(layout.DENSITY, k)} = exp(l{k} - top)" for k in regimes]
    step = [f"{_at(layout.PREDICTED, k)} = p{k}" for k in regimes]
    step += [f"q{k} = p{k} * {_at(layout.DENSITY, k)}" for k in regimes]
    step += [f"p{k} = {_sum(f'q{j} * c{j * count + k}' for j in regimes)}" for k in regimes]
    step += _lift("p", count, [f"result -= {_LN_LIFT}"])
    return [
        *summing([*relative, f"{_at(layout.MIXED, 0)} = top"], {"result": "top"}),
        *(f"p{k} = c{count * count + k}" for k in regimes),
        *loop(step),
        *(f"{_at(layout.PREDICTED, k)} = p{k}" for k in regimes),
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
    step += [f"d{k} = {_at(layout.DENSITY, k)}" for k in regimes]
    step += [f"q{k} = {_at(layout.PREDICTED, k)} * d{k}" for k in regimes]
    step += [f"share = 1.0 / ({_sum(f'q{k} * b{k}' for k in regimes)})", *(f"q{k} *= share" for k in regimes)]
    step += [f"{_at(layout.WEIGHT, k)} = q{k} * b{k}" for k in regimes]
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
    weighted = _sum(f"{_at(layout.PREDICTED, k)} * {_at(layout.DENSITY, k)}" for k in range(count))
    whole = _sum(_at(layout.PREDICTED, k) for k in range(count))
    return loop([f"{_at(layout.MIXED, 1)} = {_at(layout.MIXED, 0)} + ln(({weighted}) / ({whole}))"])
