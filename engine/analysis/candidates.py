"""Several models on the same rows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from engine.analysis.options import Candidate
from engine.data.dataset import Dataset
from engine.data.selection import Selection, select, settle
from engine.data.series import Series
from engine.report import Floats


def own_series(dataset: Dataset, selection: Selection, candidates: Sequence[Candidate]) -> list[Series]:
    """For each model the same returns, with its own regressors: a row that one of them lacks is left out for all."""
    every = tuple(
        dict.fromkeys(name for candidate in candidates for name in (*candidate.x, *candidate.mean_x))
    )
    data = select(dataset, replace(settle(dataset, replace(selection, x=(), mean_x=())), x=every))

    def columns(names: Iterable[str]) -> dict[str, Floats]:
        return {name: data.x[name] for name in (dataset.column(given).name for given in names)}

    return [
        replace(data, x=columns(candidate.x), mean_x=columns(candidate.mean_x)) for candidate in candidates
    ]


def on_common_rows(dataset: Dataset, selection: Selection, candidates: Sequence[Candidate]) -> list[Series]:
    """Trimmed, so that the same rows count in every likelihood whatever each model's lags use up."""
    structures = [candidate.structure for candidate in candidates]
    used = [structure.lost_rows + structure.conditioning_rows for structure in structures]
    pairs = zip(own_series(dataset, selection, candidates), used, strict=True)
    return [data.part(max(used) - own, len(data.y)) for data, own in pairs]
