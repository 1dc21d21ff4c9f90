"""The Markov chain between regimes: its parameters, its matrix and its stationary distribution."""

from functools import cache

from engine.formula.expression import ONE, Node, parameter, total

MOST_REGIMES = 4


def implied(count: int, row: int) -> int:
    """The column that is 1 minus the rest of its row: the last one off the diagonal."""
    return count - 1 if row < count - 1 else count - 2


@cache
def cells(count: int) -> dict[str, tuple[int, int]]:
    """Each parameter's place in the matrix. p_12 is the chance of going from regime 1 to regime 2."""
    places = [(i, j) for i in range(count) for j in range(count) if count > 1 and j != implied(count, i)]
    return {f"p_{i + 1}{j + 1}": (i, j) for i, j in places}


def constraints(count: int) -> list[str]:
    bounds = [f"0.000001 <= {name} <= 0.999999" for name in cells(count)]
    rows = [[name for name, (i, _) in cells(count).items() if i == row] for row in range(count)]
    return bounds + [f"{' + '.join(names)} <= 0.999999" for names in rows if len(names) > 1]


@cache
def matrix(count: int) -> list[list[Node]]:
    given = {place: parameter(name) for name, place in cells(count).items()}
    rest = [1 - total(p for (i, _), p in given.items() if i == row) for row in range(count)]
    return [[given.get((i, j), rest[i]) for j in range(count)] for i in range(count)]


@cache
def stationary(count: int) -> list[Node]:
    """By the elimination of Grassmann, Taksar and Heyman, which never subtracts and so keeps small chances."""
    p = [list(row) for row in matrix(count)]
    for last in range(count - 1, 0, -1):
        leaving = total(p[last][:last])
        for i in range(last):
            p[i][last] /= leaving
            for j in range(last):
                p[i][j] += p[i][last] * p[last][j]
    weights = [ONE]
    for j in range(1, count):
        weights.append(total(weights[i] * p[i][j] for i in range(j)))
    return [weight / total(weights) for weight in weights]
