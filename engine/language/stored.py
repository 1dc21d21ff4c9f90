"""Messages inside JSON, so that a stored report opens in any language. docs/saving.md describes the form."""

from typing import Any

from engine.message import PLACEHOLDER, Cut, Figure, Message

_KINDS: dict[str, type[Message]] = {"$message": Message, "$figure": Figure, "$cut": Cut}
_MARKS = {kind: mark for mark, kind in _KINDS.items()}
_PAIRS = "$pairs"
_LONGEST = 1_000_000


def with_templates(data: Any) -> Any:
    """JSON data in which each message is spelt out. `json.dumps` alone would keep only its English."""
    if isinstance(data, Message):
        parts = {"arguments": with_templates(dict(data.arguments)), "plural": data.plural}
        return {_MARKS[type(data)]: data.template} | {name: part for name, part in parts.items() if part}
    if isinstance(data, list | tuple):
        return [with_templates(each) for each in data]
    if not isinstance(data, dict):
        return data
    if any(isinstance(key, Message) or key in _KINDS or key == _PAIRS for key in data):
        return {_PAIRS: with_templates(list(data.items()))}
    return {key: with_templates(value) for key, value in data.items()}


def revived(stored: dict[str, Any]) -> Any:
    """The `object_hook` with which `json.loads` undoes `with_templates`. ValueError means a damaged file."""
    if _PAIRS in stored:
        return dict(stored[_PAIRS])
    for mark, kind in _KINDS.items():
        if mark in stored:
            return _checked(kind, stored[mark], stored.get("arguments", {}), stored.get("plural"))
    return stored


def _checked(kind: type[Message], template: Any, arguments: Any, plural: Any) -> Message:
    match template, arguments, plural:
        case (str(), dict(), None | [str(), int()]) if all(isinstance(a, str) for a in arguments.values()):
            if not any(_swells(wording, arguments) for wording in (template, *(plural or ())[:1])):
                return kind(template, arguments, plural and tuple(plural))
    raise ValueError("not a message")


def _swells(wording: str, arguments: dict[str, str]) -> bool:
    """A few nested templates that each repeat their argument would fill the memory."""
    return sum(len(arguments.get(name, "")) for name, _ in PLACEHOLDER.findall(wording)) > _LONGEST
