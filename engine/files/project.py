"""The `.volsheet` project: a zip of one JSON file and plain arrays. docs/saving.md describes the format."""

import json
import zipfile
from collections.abc import Callable
from contextvars import Context, ContextVar
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from cattrs import Converter
from numpy.lib import format as npy

from engine.data.dataset import Dataset
from engine.data.limits import MOST_BYTES
from engine.document.options import SPECS
from engine.document.state import Document
from engine.document.workbook.calculation import as_saved
from engine.document.workbook_state import SolverBook
from engine.estimate.method import Chain
from engine.files.atomic import replacing
from engine.files.codec import check_stamp, checked, converter, stamp, unless_damaged
from engine.language.stored import revived, with_templates
from engine.message import msg
from engine.report import Cancelled, Progress, Report, Step, quiet
from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address

KIND, VERSION, INDEX = "volsheet project", 2, "project.json"
_arrays: ContextVar[dict[int, tuple[str, Any]]] = ContextVar("arrays")
"""Those of the project that is being saved, each with its name in the zip."""


def _put_array(values: Any) -> str:
    # An array that several parts share, as a result shares the data, is stored once.
    arrays = _arrays.get()
    return arrays.setdefault(id(values), (f"arrays/{len(arrays)}.npy", values))[0]


@cache
def flattener() -> Callable[[Document], Any]:
    """Made once: that takes long enough for a window to stutter at each autosave."""
    return converter(_put_array).get_unstructure_hook(Document)


def save_project(path: Path, document: Document, progress: Progress = quiet) -> None:
    arrays: dict[int, tuple[str, Any]] = {}
    context = Context()
    context.run(_arrays.set, arrays)
    index = stamp(KIND, VERSION) | {"document": context.run(flattener(), document)}
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(INDEX, json.dumps(with_templates(index), indent=1), zipfile.ZIP_DEFLATED)
        for done, (name, stored) in enumerate(arrays.values()):
            values = np.frombuffer(stored, np.uint8) if isinstance(stored, bytes) else stored
            if progress(Step(msg("Saving"), done / len(arrays))):
                raise Cancelled
            with archive.open(name, "w", force_zip64=values.nbytes > 2**30) as member:
                npy.write_array(member, np.ascontiguousarray(values), (1, 0), allow_pickle=False)


def load_project(path: Path, progress: Progress = quiet) -> Document:
    with unless_damaged(path, msg("Use an earlier copy of it.")), zipfile.ZipFile(path) as archive:
        # Arrays are stored as they are, so an honest project is never much larger than its file.
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES // 5 + path.stat().st_size:
            raise ValueError("unpacks to too much")
        index = json.loads(archive.read(INDEX), object_hook=revived)
        check_stamp(index, KIND, VERSION, path)
        arrays: dict[str, Any] = {}

        def get_array(name: str) -> Any:
            if progress(Step(msg("Reading {name}", name=path.name), len(arrays) / len(archive.filelist))):
                raise Cancelled
            if name not in arrays:
                arrays[name] = _read_array(archive, name)
            return arrays[name]

        return _tidy(_structured(_brought_up_to_date(index["document"]), converter(get_array=get_array)))


def _brought_up_to_date(stored: Any) -> Any:
    """The first projects kept a solution's draws only in its report, and their tables had no role.

    Compare had no options, and never sampled. The result of an analysis that this release lacks is left out.
    """
    if (solution := stored.get("solution")) and "draws" not in solution:
        drawn = solution["report"]["appendices"].get("Draws", {})
        solution["draws"] = {name: drawn[name] for name in solution["values"] if name in drawn}
        for table in solution["report"]["tables"]:
            table["role"] = "settings" if table["title"] == "Model" else "result"
    known = {name: own for name, own in stored.get("analyses", {}).items() if name in SPECS}
    if "compare" in known and "compare" not in stored["options"] and stored["method"]["name"] != "mle":
        for options in (stored["options"], known["compare"]["basis"]["options"]):
            options["compare"] = {"by_likelihood": True}
    return stored | {"analyses": known}


def _structured(stored: Any, codec: Converter) -> Document:
    """Equal datasets become one object again, which is how a result knows that it belongs to the data."""
    plain, datasets = codec.get_structure_hook(Dataset, cache_result=False), {}

    def dataset(parts: Any, kind: type) -> Dataset:
        if (key := json.dumps(parts)) not in datasets:
            datasets[key] = plain(parts, kind)
            _check_dataset(datasets[key])
        return datasets[key]

    codec.register_structure_hook(Dataset, dataset)
    document = codec.structure(stored, Document)
    for analysis in document.analyses.values():
        _check_report(analysis.report)
    if document.workbook:
        _check_workbook(document.workbook)
    if solution := document.solution:
        _check_report(replace(solution.report, charts=solution.report.charts + solution.progress_charts))
        _check_chains(solution.chains)
        _require(len({draws.shape for draws in solution.draws.values()}) <= 1)
        _require(*(d.ndim == 1 and d.dtype.kind == "f" for d in solution.draws.values()))
        _require(document.out_of_date or set(solution.values) == set(document.structure.names))
    return document


def _tidy(document: Document) -> Document:
    """A result that was up to date stays so, though its settings are now spelt as the panel spells them."""
    tidy = checked(document)
    if tidy.solution is None or document.out_of_date:
        return tidy
    return replace(tidy, solution=replace(tidy.solution, inputs=tidy.inputs))


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        npy.read_magic(member)
        shape, by_columns, kind = npy.read_array_header_1_0(member)
        if by_columns or kind.str[1:] not in ("f8", "i8", "M8[s]", "u1"):
            raise ValueError(kind)
        return np.frombuffer(member.read(), kind).reshape(shape).astype(kind.newbyteorder("="))


def _require(*conditions: object) -> None:
    if not all(conditions):
        raise ValueError("its parts do not fit together")


def _check_dataset(dataset: Dataset) -> None:
    shape, dates = (len(dataset.rows),), dataset.dates
    _require(dataset.columns, len(dataset), dataset.rows.shape == shape, dataset.rows.dtype.kind == "i")
    _require(
        *(column.values.shape == shape and column.values.dtype.kind == "f" for column in dataset.columns)
    )
    _require(
        dates is None or (dates.shape == shape and dates.dtype.kind == "M" and not np.isnat(dates).any())
    )

    for text in dataset.text_columns:
        if (codes := text.codes) is not None:
            _require(
                codes.shape == shape,
                codes.dtype.kind == "i",
                0 <= codes.min() <= codes.max() < len(text.levels),
            )


def _check_chains(chains: tuple[Chain, ...]) -> None:
    _require(*(part.ndim == 2 and part.dtype.kind == "f" for c in chains for part in (c.rows, c.tuning)))


def _check_workbook(workbook: SolverBook) -> None:
    places: list[Address] = [each.cell for each in workbook.typed]
    if result := workbook.result:
        _check_report(result.report)
        _check_chains(result.chains)
        places += (each.cell for each in (*result.before, *result.after))
        places += (each.cell for mistake in result.mistakes for each in mistake.typed)
        places += (area.first for mistake in result.mistakes for area in mistake.areas)
    sheets = range(len(as_saved(workbook.content).book.names.sheets))
    _require(all(c.sheet in sheets and 0 < c.row <= LAST_ROW and 0 < c.column <= LAST_COLUMN for c in places))


def _check_report(report: Report) -> None:
    _require(*(len(row) == len(table.headers) for table in report.tables for row in table.rows))
    for trace in (trace for chart in report.charts for trace in chart.traces):
        heights = (trace.y, trace.y if trace.upper is None else trace.upper)
        _require(*(y.shape == trace.x.shape == (len(y),) and y.dtype.kind == "f" for y in heights))
    _require(*(len({values.shape for values in table.values()}) == 1 for table in report.appendices.values()))
