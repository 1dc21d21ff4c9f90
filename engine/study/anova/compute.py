"""Analysis of variance by the aligned rank transform (Wobbrock and others), with ART-C contrasts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations, product
from typing import TypeVar

import numpy as np
from scipy import special, stats

from engine.message import msg
from engine.report import Floats, InputError, Ints, listing

MOST_CELLS = 36
Labels = Sequence[str]
T = TypeVar("T")


def _coded(labels: Labels) -> tuple[list[str], Ints]:
    levels = sorted(set(labels), key=lambda label: (label.casefold(), label))
    return levels, np.array([*map({level: i for i, level in enumerate(levels)}.get, labels)])


def _group_means(values: Floats, groups: Ints) -> Floats:
    """For each row, the mean of its group."""
    return (np.bincount(groups, values) / np.bincount(groups).clip(min=1))[groups]


def _subsets(items: Sequence[T], smallest: int) -> Iterator[tuple[T, ...]]:
    return (subset for size in range(smallest, len(items) + 1) for subset in combinations(items, size))


@dataclass(frozen=True, eq=False)
class Design:
    """Crossed factors, with each subject as a block. With unequal cells the tests are of type III."""

    y: Floats
    factors: Mapping[str, Labels]
    subjects: Labels | None = None

    @cached_property
    def _codes(self) -> list[tuple[list[str], Ints]]:
        return [_coded(labels) for labels in self.factors.values()]

    @cached_property
    def cells(self) -> dict[str, tuple[str, ...]]:
        """The levels of each, under its key."""
        return {",".join(cell): cell for cell in product(*(levels for levels, _ in self._codes))}

    @cached_property
    def terms(self) -> dict[str, tuple[str, ...]]:
        """The factors of each effect, under its key."""
        return {":".join(names): names for names in _subsets([*self.factors], 1)}

    def _groups(self, subset: Sequence[int]) -> Ints:
        start = np.zeros(len(self.y), np.int64)
        return reduce(lambda code, j: code * len(self._codes[j][0]) + self._codes[j][1], subset, start)

    @cached_property
    def cell_of(self) -> Ints:
        return self._groups(range(len(self.factors)))

    @cached_property
    def _blocks(self) -> Ints:
        return np.zeros(len(self.y), np.int64) if self.subjects is None else _coded(self.subjects)[1]

    @property
    def df_res(self) -> int:
        return len(self.y) - len(self.cells) - int(self._blocks.max())

    @property
    def is_balanced(self) -> bool:
        places = self._blocks * len(self.cells) + self.cell_of
        return not np.ptp(np.bincount(places, minlength=(self._blocks.max() + 1) * len(self.cells)))

    def check(self) -> None:
        for name, (levels, _) in zip(self.factors, self._codes, strict=True):
            if not 2 <= len(levels) <= MOST_CELLS:
                raise InputError(
                    msg(
                        "A factor needs 2 to {most_cells} levels, and '{name}' has {count:,}. Choose another.",
                        most_cells=MOST_CELLS,
                        name=name,
                        count=len(levels),
                    )
                )
        if (count := np.prod([float(len(levels)) for levels, _ in self._codes])) > MOST_CELLS:
            raise InputError(
                msg(
                    "These factors make over {most_cells} combinations. Leave one out.", most_cells=MOST_CELLS
                )
            )
        if len({", ".join(levels) for levels in self.cells.values()}) < count:
            raise InputError(msg("Commas in the levels make two combinations read alike. Take them out."))
        if empty := [cell for i, cell in enumerate(self.cells) if i not in self.cell_of]:
            raise InputError(
                msg(
                    "No row has the combination {empty}. Every one needs rows.",
                    empty=listing(map(repr, empty), most=3),
                )
            )
        if self.df_res < 1:
            raise InputError(
                msg("There are too few rows to measure chance by. Each combination needs two or more.")
            )
        if np.linalg.matrix_rank(self._within) < len(self.cells) - 1:
            raise InputError(
                msg(
                    "The subjects are blocks, so each must have rows at several levels of every factor. For a "
                    "factor that differs only between subjects, average each subject's rows and give no subject."
                )
            )

    @cached_property
    def _within(self) -> Floats:
        """The cells' indicators, less their means in each block."""
        return np.column_stack([self._centred(1.0 * (self.cell_of == i)) for i in range(len(self.cells))])

    def _centred(self, values: Floats) -> Floats:
        return values - _group_means(values, self._blocks)

    def _ranked_fit(self, aligned: Floats) -> tuple[Floats, Floats]:
        """The cells' mean ranks, up to a constant, and their covariance."""
        # Alignment must not part values that were tied, by its rounding errors.
        ranks = self._centred(stats.rankdata(np.round(aligned / (self.y.std() or 1.0), 10)))
        inverse = np.linalg.pinv(self._within.T @ self._within, 1e-10, hermitian=True)
        means = inverse @ self._within.T @ ranks
        if (variance := np.sum((ranks - self._within @ means) ** 2) / self.df_res) < 1e-12:
            raise InputError(
                msg("The ranks do not vary within the combinations, so there is nothing to test. Add rows.")
            )
        return means, variance * inverse

    @cached_property
    def residuals(self) -> Floats:
        return self.y - _group_means(self.y, self.cell_of)

    def effects(self) -> dict[str, dict[str, float]]:
        found = {}
        for key, effect in zip(self.terms, _subsets(range(len(self.factors)), 1), strict=True):
            parts = (
                (-1) ** (len(effect) - len(s)) * _group_means(self.y, self._groups(s))
                for s in _subsets(effect, 0)
            )
            means, covariance = self._ranked_fit(self.residuals + sum(parts))
            each = (np.eye(len(levels)) for levels, _ in self._codes)
            contrast = reduce(
                np.kron, (np.diff(e, axis=0) if j in effect else e.sum(0)[None] for j, e in enumerate(each))
            )
            gap, df = contrast @ means, len(contrast)
            f = float(gap @ np.linalg.solve(contrast @ covariance @ contrast.T, gap) / df)
            p, share = float(special.fdtrc(df, self.df_res, f)), f * df / (f * df + self.df_res)
            found[key] = {"f": f, "df": df, "df_res": self.df_res, "p": p, "eta_squared": share}
        return found

    @property
    def means(self) -> dict[str, float]:
        return {key: float(self.y[self.cell_of == i].mean()) for i, key in enumerate(self.cells)}

    @cached_property
    def contrasts(self) -> dict[str, dict[str, float]]:
        """Each pair of cells, with Tukey's adjustment. Aligned for all the factors at once, the values keep their order."""
        means, covariance = self._ranked_fit(self.y - self.y.mean())
        found = {}
        for (i, first), (j, second) in combinations(enumerate(self.cells), 2):
            t = float(
                (means[i] - means[j]) / np.sqrt(covariance[i, i] + covariance[j, j] - 2 * covariance[i, j])
            )
            p = stats.studentized_range.sf(abs(t) * 2**0.5, len(self.cells), self.df_res)
            found[msg("{first} - {second}", first=first, second=second)] = {
                "t": t,
                "p": float(np.clip(p, 0, 1)),
            }
        return found
