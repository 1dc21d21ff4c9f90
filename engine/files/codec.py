"""Documents and their parts as plain JSON data, and back, checked against their declared types."""

import datetime
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_origin

import numpy as np
from cattrs import Converter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override
from cattrs.strategies import configure_union_passthrough

from engine import __version__
from engine.data.options import Ambiguous
from engine.document.edits import tidied
from engine.document.options import SPECS
from engine.document.state import Analysis, Dependencies, Document, Kept, Solution
from engine.message import Cut, Figure, Message, msg
from engine.model.restrictions import constraints_of
from engine.options import declared
from engine.report import Cancelled, InputError

_STORED_AS: dict[Any, dict[str, str]] = {
    Solution: {"inputs": "question"},
    Kept: {"candidate": "rival"},
    Dependencies: {"inputs": "question", "candidates": "rivals"},
    Analysis: {"dependencies": "basis"},
} | {
    spec.options: {name: own.stored_as for name, own in declared(spec.options).items() if own.stored_as}
    for spec in SPECS.values()
    if spec.options
}
"""Fields that files know by another name than the code does."""


def _renames(kind: Any) -> dict[str, Any]:
    return {name: override(rename=stored) for name, stored in _STORED_AS[kind].items()}


def converter(
    put_array: Callable[[Any], Any] = list, get_array: Callable[[Any], Any] = np.array
) -> Converter:
    codec = Converter(detailed_validation=False, unstruct_collection_overrides={tuple: list})
    configure_union_passthrough(str | Message | Figure | Cut | bool | int | float | None, codec)
    codec.register_unstructure_hook(datetime.date, datetime.date.isoformat)
    codec.register_structure_hook(datetime.date, lambda text, _: datetime.date.fromisoformat(text))
    codec.register_unstructure_hook(Ambiguous, lambda doubt: [doubt.cause, doubt.option, doubt.choices])
    codec.register_structure_hook(Ambiguous, lambda parts, _: Ambiguous(*parts))
    codec.register_unstructure_hook_func(_is_array, put_array)
    codec.register_structure_hook_func(_is_array, lambda stored, _: get_array(stored))
    codec.register_unstructure_hook(bytes, put_array)
    codec.register_structure_hook(bytes, lambda stored, _: get_array(stored).tobytes())
    codec.register_unstructure_hook_factory(
        _STORED_AS.__contains__, lambda kind: make_dict_unstructure_fn(kind, codec, **_renames(kind))
    )
    codec.register_structure_hook_factory(
        _STORED_AS.__contains__, lambda kind: make_dict_structure_fn(kind, codec, **_renames(kind))
    )
    return codec


def _is_array(kind: Any) -> bool:
    origin = get_origin(kind) or kind
    return origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray"


def stamp(kind: str, version: int) -> dict[str, Any]:
    return {"format": kind, "version": version, "made_by": __version__}


class TooNew(InputError):
    pass


def check_stamp(stored: dict[str, Any], kind: str, version: int, path: Path) -> None:
    if stored["format"] != kind or stored["version"] < 1:
        raise ValueError(stored["format"])
    if stored["version"] > version:
        raise TooNew(
            msg(
                "'{name}' was saved by Volsheet {maker}, in format version {theirs}. This is Volsheet "
                "{release}, which reads up to version {ours}. Update Volsheet to open it.",
                name=path.name,
                maker=str(stored.get("made_by"))[:20],
                theirs=stored["version"],
                release=__version__,
                ours=version,
            )
        )


@contextmanager
def unless_damaged(path: Path, remedy: str) -> Iterator[None]:
    """A damaged file can fail in any library and any way. All of them mean the same to the user."""
    try:
        yield
    except (TooNew, Cancelled):
        raise
    except Exception as error:
        cause = msg(" {error}", error=error) if isinstance(error, InputError) else ""
        raise InputError(
            msg(
                "'{name}' is damaged and cannot be opened.{cause} {remedy}",
                name=path.name,
                cause=cause,
                remedy=remedy,
            )
        ) from error


def checked(document: Document) -> Document:
    """Raises unless the stored settings make a model."""
    constraints_of(document.model, document.structure)
    for kept in document.models:
        constraints_of(kept.candidate.model, kept.candidate.structure)
    return tidied(document)
