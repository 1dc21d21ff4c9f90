"""The flags of declared options, and the values that they give."""

from argparse import ArgumentParser, Namespace, _ActionsContainer
from typing import Any

from engine.data.numbers import parse_number
from engine.document.state import Document
from engine.options import Option, Options, declared


def _flagged(kind: type) -> dict[str, Option]:
    return {flag: own for own in declared(kind).values() if (flag := own.command_flag)}


def _destination(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


def add_flags(command: ArgumentParser | _ActionsContainer, defaults: Options) -> None:
    for flag, own in _flagged(type(defaults)).items():
        about = _help(own, getattr(defaults, own.name)).replace("%", "%%")
        if own.kind is bool:
            command.add_argument(flag, action="store_const", const=True, help=about)
            continue
        closed = own.kind is str and own.choices
        usual = "COLUMN" if own.columns else {int: "COUNT", float: "NUMBER"}.get(own.kind)
        command.add_argument(
            flag,
            action="append" if own.many or own.read else "store",
            type=int if own.kind is int else str,
            choices=list(closed) if closed else None,
            metavar=own.metavar or usual,
            help=about,
        )


def _help(own: Option, default: Any) -> str:
    parts = [own.about or f"{own.label}.", "Repeatable." * bool(own.many or own.read)]
    if default is None and own.unset:
        parts.append(f"Default: {own.unset}.")
    elif own.kind is not bool and default not in (None, (), {}):
        parts.append(f"Default: {' '.join(map(str, default)) if own.many else default}.")
    return " ".join(filter(None, parts))


def given_values(given: Namespace, kind: type, document: Document | None) -> dict[str, Any]:
    """By the fields' names. Only those that were given: what a project holds stands for the others."""
    typed = ((own, getattr(given, _destination(flag), None)) for flag, own in _flagged(kind).items())
    return {own.name: _value(own, text, document) for own, text in typed if text is not None}


def _value(own: Option, typed: Any, document: Document | None) -> Any:
    if own.read and document:
        return own.read(typed, document.dataset, document.selection)
    values = [parse_number(each) if own.kind is float else each for each in (typed if own.many else [typed])]
    return tuple(values) if own.many else values[0]
