"""The same models over many series, from columns and files."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from engine.analysis.compare.posteriors import with_own_priors
from engine.analysis.compare.report import fit_all, model_fields, ranked, ratio_tests
from engine.analysis.options import Candidate, unique_name
from engine.data.dataset import Dataset
from engine.data.detection.roles import likely_series
from engine.data.options import DETECT, ReadOptions
from engine.data.reading import read_file
from engine.data.selection import Selection
from engine.estimate.mcmc.posterior import sample_posterior
from engine.estimate.method import Method
from engine.estimate.reports.findings import findings
from engine.estimate.reports.posterior import posterior_fields, posterior_notes
from engine.message import joined, msg
from engine.model.spec import recorded
from engine.report import Cancelled, InputError, Progress, Report, Step, quiet
from engine.study.batch.charts import volatility_curve
from engine.study.batch.report import batch_report
from engine.study.options import BatchOptions
from engine.study.recovery.compute import fingerprint, seconds_to_estimate
from engine.study.running.checkpoint import Result
from engine.study.running.worker import Task


@dataclass(frozen=True)
class Member:
    """One series of a batch, or the reason that a file gives none."""

    name: str
    source: Dataset | Path
    column: str | None = None
    rows: int = 0
    digest: str = ""
    error: str = ""


@dataclass(frozen=True, eq=False)
class Batch:
    members: tuple[Member, ...]
    selection: Selection
    candidates: tuple[Candidate, ...]
    method: Method
    reading: ReadOptions = DETECT

    @staticmethod
    def of(
        dataset: Dataset,
        selection: Selection,
        candidates: Sequence[Candidate],
        options: BatchOptions,
        method: Method,
        progress: Progress = quiet,
    ) -> "Batch":
        """Each file is read now for its list of series, and again when its turn comes."""
        chosen = Selection(None, options.kind, selection.start, selection.end, scale=selection.scale)
        empty = Batch(
            (), chosen, tuple(candidate.without_start for candidate in candidates), method, options.reading
        )
        members = empty._members(dataset, options.columns)
        for done, path in enumerate(options.files):
            if progress(Step(msg("Reading {name}", name=path.name), done / len(options.files))):
                raise Cancelled
            members += empty._members(path, options.file_columns)
        if not members:
            raise InputError(msg("There are no series in the batch. Tick some columns, or add files."))
        return replace(empty, members=_named(members))

    def _read(self, source: Dataset | Path) -> Dataset:
        return source if isinstance(source, Dataset) else read_file(source, self.reading)

    def _members(self, source: Dataset | Path, columns: Sequence[str] | None) -> list[Member]:
        try:
            dataset = self._read(source)
        except InputError as refusal:
            return [Member(source.name, source, error=str(refusal))]
        members = []
        for name in likely_series(dataset) if columns is None else columns:
            try:
                own = self._trimmed(dataset, name)
                arrays: list[Any] = [
                    own.rows if own.dates is None else own.dates,
                    *(column.values for column in own.columns),
                ]
                members.append(Member("", source, own.columns[0].name, len(own), fingerprint(*arrays)))
            except InputError as refusal:
                members.append(Member("", source, name, error=str(refusal)))
        return members

    def _trimmed(self, dataset: Dataset, column: str) -> Dataset:
        names = (
            column,
            *(name for candidate in self.candidates for name in (*candidate.x, *candidate.mean_x)),
        )
        return replace(dataset, columns=tuple(dict.fromkeys(map(dataset.column, names))), text_columns=())

    @property
    def settings(self) -> dict[str, Any]:
        data = [(member.name, member.digest or member.error) for member in self.members]
        candidates, chosen = (
            [asdict(candidate) | {"model": recorded(candidate.model)} for candidate in self.candidates],
            {k: str(v) for k, v in vars(self.selection).items()},
        )
        return {"study": "batch", **self.method.settings, "models": candidates, "data": data, **chosen}

    @property
    def count(self) -> int:
        return len(self.members)

    @property
    def seconds(self) -> float:
        rows = sum(member.rows for member in self.members) / self.count
        return sum(seconds_to_estimate(candidate.model, self.method, rows) for candidate in self.candidates)

    def tasks(self, finished: Collection[int]) -> Iterator[Task]:
        source, dataset = None, None
        for number, member in enumerate(self.members):
            if number in finished:
                continue
            try:
                if member.error:
                    raise InputError(member.error)
                if dataset is None or member.source is not source:
                    dataset, source = self._read(member.source), member.source
                own = self._trimmed(dataset, member.column or "")
                yield (
                    number,
                    _fit,
                    (own, replace(self.selection, column=member.column), self.candidates, self.method),
                )
            except InputError as refusal:
                yield number, _refuse, (str(refusal),)

    def report(self, results: Mapping[int, Result]) -> Report:
        named = (
            {
                "name": m.name,
                "file": m.source.name,
                "column": m.column,
                "error": None,
                "models": [],
                **results[i],
            }
            for i, m in enumerate(self.members)
            if i in results
        )
        return batch_report(
            [candidate.name for candidate in self.candidates], list(named), self.method.samples
        )


def _named(members: list[Member]) -> tuple[Member, ...]:
    """By column, by file, or by both: whichever tells them apart."""
    files, columns = ({id(m.source) for m in members}, {m.column for m in members} - {None})
    names: list[str] = []
    for m in members:
        parts = [Path(m.source.name).stem] * (len(files) > 1 or not m.column)
        parts += [m.column] if m.column and (len(columns) > 1 or len(files) == 1) else []
        names.append(unique_name(joined(": ", parts), names))
    return tuple(replace(member, name=name) for member, name in zip(members, names, strict=True))


def _refuse(reason: str) -> Result:
    return {"error": reason}


def _fit(dataset: Dataset, selection: Selection, candidates: Sequence[Candidate], method: Method) -> Result:
    """With the seed that `compare` would use, so that a series gives the same alone as in a batch."""
    entrants = fit_all(dataset, selection, candidates, method.seed)
    best = ranked(entrants)[0]
    assert best.fit is not None
    models, of_best = model_fields(entrants, ratio_tests(entrants)), findings(best.fit)
    drawn = None if best.reason else best.fit
    for entrant, fields in zip(entrants, models, strict=True):
        if method.samples and (fit := entrant.fit):
            posterior = sample_posterior(fit.model, fit.data, with_own_priors(method, fit.structure))
            notes = posterior_notes(posterior)
            fields |= posterior_fields(posterior) | {"notes": [note.text for note in notes]}
            if entrant is best:
                of_best, drawn = notes, posterior.at_mean if posterior.converged else None
    return {
        "kind": best.fit.data.kind,
        "best": None if best.reason else best.candidate.name,
        "warnings": [note.text for note in of_best if note.level != "info"],
        "models": models,
        "volatility": drawn and volatility_curve(drawn),
    }
