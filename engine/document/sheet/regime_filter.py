"""The columns of the Hamilton filter, of its smoother and of the Viterbi path."""

from collections.abc import Iterable, Sequence
from functools import partial, reduce

from engine.document.sheet.column import Calculated, helper
from engine.formula.expression import ZERO, Node, build, number, parameter, series, total
from engine.message import msg
from engine.model import transitions

MIXED_LOGLIK, PATH = "mixed ln L", "regime path"
SMOOTHED, FILTERED, PREDICTED, SCORE = "smoothed chance", "filtered chance", "predicted chance", "path score"


def regime_key(column: str, regime: int) -> str:
    return f"{column} {regime + 1}"


def regime_title(title: str, regime: int) -> str:
    return msg("{title} {regime}", title=title, regime=regime + 1)


def chain_cells(count: int) -> dict[Node, Node]:
    """The transitions that are not parameters, and the first row's probabilities."""
    found = {}
    for i in range(count if count > 1 else 0):
        j = transitions.implied(count, i)
        found[_transition(count, i, j)] = transitions.matrix(count)[i][j]
        found[_stationary(i)] = transitions.stationary(count)[i]
    return found


def filter_columns(densities: Sequence[Node], conditioning_rows: int) -> list[Calculated]:
    """ln L, the path, and each regime's probabilities and path score."""
    count, regimes = len(densities), range(len(densities))
    counted = partial(Calculated, empty_rows=conditioning_rows)
    # Relative to the largest density, so that a 20-sigma day does not underflow.
    top = _largest(densities)
    loglik = top + build("ln", total(_of(PREDICTED, j) * build("exp", densities[j] - top) for j in regimes))
    found = [
        counted(MIXED_LOGLIK, "ln L", loglik),
        counted(PATH, msg("Regime"), _path(count, last=False), last=_path(count, last=True)),
    ]
    by_regime = (_regime_columns(k, count, densities[k], conditioning_rows) for k in regimes)
    return found + [column for alike in zip(*by_regime, strict=True) for column in alike]


def mixed_variance(count: int) -> Node:
    return total(_of(PREDICTED, j) * _of("h", j) for j in range(count))


def _regime_columns(k: int, count: int, density: Node, conditioning_rows: int) -> list[Calculated]:
    def column(key: str, title: str, formula: Node, first: Node | None = None) -> Calculated:
        return Calculated(
            regime_key(key, k),
            regime_title(title, k),
            formula,
            empty_rows=0 if key == PREDICTED else conditioning_rows,
            first=first,
            first_rows=0 if first is None else conditioning_rows + 1,
            last=_of(FILTERED, k) if key == SMOOTHED else None,
            is_probability=key != SCORE,
        )

    regimes = range(count)
    later = total(_transition(count, k, j) * _of(SMOOTHED, j, -1) / _of(PREDICTED, j, -1) for j in regimes)
    onward = total(_of(FILTERED, j, 1) * _transition(count, j, k) for j in regimes)
    best = _largest(_of(SCORE, j, 1) + build("ln", _transition(count, j, k)) for j in regimes)
    return [
        column(SMOOTHED, msg("Smoothed"), _of(FILTERED, k) * later),
        column(FILTERED, msg("Filtered"), _of(PREDICTED, k) * build("exp", density - series(MIXED_LOGLIK))),
        column(PREDICTED, msg("Predicted"), onward, _stationary(k)),
        column(SCORE, msg("Path score"), density + best, density + build("ln", _stationary(k))),
    ]


def _of(column: str, regime: int, lag: int = 0) -> Node:
    return series(regime_key(column, regime), lag)


def _stationary(regime: int) -> Node:
    return helper(f"stationary_{regime + 1}")


def _transition(count: int, i: int, j: int) -> Node:
    name = f"p_{i + 1}{j + 1}"
    return parameter(name) if name in transitions.cells(count) else helper(name)


def _largest(values: Iterable[Node]) -> Node:
    return reduce(lambda a, b: Node("max", a, b), values)


def _path(count: int, last: bool) -> Node:
    """The regime from which the next row's is best reached."""

    def score(j: int) -> Node:
        onward = total(build("eq", series(PATH, -1), k + 1) * _transition(count, j, k) for k in range(count))
        return _of(SCORE, j) + (ZERO if last else build("ln", onward))

    best = number(count)
    for j in reversed(range(count - 1)):
        best = Node(
            "if", Node("ge", score(j), _largest(map(score, range(j + 1, count)))), number(j + 1), best
        )
    return best
