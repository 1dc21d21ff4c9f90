"""The file in which a study's finished tasks are kept as they arrive. docs/saving.md describes its format."""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from engine import __version__
from engine.home import home
from engine.language.stored import revived, with_templates
from engine.message import msg
from engine.report import InputError, listing
from engine.study.options import Place

KIND, VERSION, ENDING, MOST_KEPT = "volsheet study", 2, ".jsonl", 30
Result = dict[str, Any]


class Checkpoint:
    """An unfinished run with the same settings is always taken up. A finished one is only if asked."""

    def __init__(self, settings: Mapping[str, Any], count: int, place: Place) -> None:
        self.settings = json.loads(json.dumps(settings))
        digest = hashlib.sha256(json.dumps(self.settings, sort_keys=True).encode()).hexdigest()[:16]
        self.path = place.checkpoint or home() / "studies" / f"{settings['study']}-{digest}{ENDING}"
        self._version = VERSION
        self.own, self.done = place.checkpoint is None, dict[int, Result]()
        if self.own and place.must_resume and not self.path.exists():
            self._refuse_to_resume()
        try:
            if self.path.exists() and self.path.stat().st_size:
                self._version = self._check(self.path)
                self.done = {task: result for task, result in self._entries() if 0 <= task < count}
        except InputError:
            if place.must_resume or not self.own:
                raise
        if self.own and not place.must_resume and len(self.done) == count:
            self.done = {}
        self._synced = 0.0

    def _refuse_to_resume(self) -> None:
        for latest in _newest(self.path.parent, self.settings["study"])[:1]:
            self._check(latest)
        raise InputError(msg("There is no earlier run to resume. Leave out --resume."))

    def _check(self, path: Path) -> int:
        """Returns the version of its format."""
        try:
            with path.open("rb") as stream:
                head = json.loads(stream.readline(2**26))
            known, newer, saved = head["format"] == KIND, head["version"] > VERSION, dict(head["settings"])
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            known = False
        if not known:
            raise InputError(msg("'{name}' is not a saved study. Give another name.", name=path.name))
        if newer:
            raise InputError(
                msg("'{name}' was saved by a newer Volsheet. Update Volsheet to resume it.", name=path.name)
            )
        if changed := sorted(
            key for key in saved.keys() | self.settings if saved.get(key) != self.settings.get(key)
        ):
            raise InputError(
                msg(
                    "The saved run cannot be resumed, because its settings were different ({changed}). Use the "
                    "same settings, or start a new run.",
                    changed=listing(changed),
                )
            )
        return int(head["version"])

    def _entries(self) -> Iterator[tuple[int, Result]]:
        """A line that a crash cut short is passed over, and its task runs again."""
        with self.path.open("rb") as stream:
            for line in stream:
                with suppress(ValueError, KeyError, TypeError, RecursionError):
                    entry = json.loads(line)
                    if entry["check"] == _checksum(entry["task"], entry["result"]):
                        yield entry["task"], json.loads(line, object_hook=revived)["result"]

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._unless_unwritable():
            if self.own:
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                for old in _newest(self.path.parent, self.settings["study"])[MOST_KEPT:]:
                    if old != self.path:
                        old.unlink(missing_ok=True)
            if not self.done:
                self._version = VERSION
                head = {"format": KIND, "version": VERSION, "made_by": __version__, "settings": self.settings}
                self.path.write_text(json.dumps(head), encoding="ascii")
            self._stream: BinaryIO = self.path.open("ab", buffering=0)
        with self._stream:
            yield

    def add(self, task: int, result: Result) -> None:
        # As it would be read back, so that a resumed run gives the very same report.
        self.done[task] = json.loads(json.dumps(with_templates(result)), object_hook=revived)
        result = json.loads(json.dumps(with_templates(result) if self._version > 1 else result))
        line = json.dumps({"task": task, "result": result, "check": _checksum(task, result)})
        with self._unless_unwritable():
            # The line break comes first, so that a line cut short cannot spoil the next.
            self._stream.write(b"\n" + line.encode())
            if time.monotonic() > self._synced + 1:
                os.fsync(self._stream.fileno())
                self._synced = time.monotonic()

    @contextmanager
    def _unless_unwritable(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                msg(
                    "The study's results cannot be saved in {parent}: {strerror}. Free some space there, or make "
                    "it writable.",
                    parent=self.path.parent,
                    strerror=error.strerror,
                )
            ) from None


def _checksum(task: int, result: Result) -> str:
    return hashlib.sha256(json.dumps([task, result]).encode()).hexdigest()[:8]


def _newest(folder: Path, study: str) -> list[Path]:
    return sorted(folder.glob(f"{study}-*{ENDING}"), key=lambda path: -path.stat().st_mtime)
