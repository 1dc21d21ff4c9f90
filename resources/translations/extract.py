"""Finds the texts that a user may read: in calls of `msg` and `plural`, and in the TOML files."""

import ast
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from engine.message import PLACEHOLDER, without_specs

ROOT = Path(__file__).resolve().parents[2]
Text = str | tuple[str, str]
"""A template, or those for one and for many."""
_TEMPLATES = {"msg": 1, "plural": 2}
_SHOWN_KEYS = ("title", "about", "group", "look", "credit")
_ENGLISH_ONLY = ("engine/cli/", "engine/compiler/")
_SENTENCE = re.compile(r"\b[A-Z][a-z]+( [a-z]+\b){2}|\b[a-z]+ [a-z]+ [a-z]+\.(\s|$)")
_NEVER_SHOWN = re.compile(
    r"plain|print|meaning|re\.\w+|.*\.(start|end)swith|(Value|Attribute|Runtime|Type|Import|Key)Error"
)


def _modules() -> Iterator[tuple[str, ast.Module]]:
    for path in sorted([*ROOT.glob("engine/**/*.py"), *ROOT.glob("gui/**/*.py")]):
        yield path.relative_to(ROOT).as_posix(), ast.parse(path.read_text("utf-8"))


def _templates(node: ast.AST) -> list[ast.expr]:
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return node.args[: _TEMPLATES.get(node.func.id, 0)]
    return []


def _found() -> Iterator[tuple[list[str], str]]:
    for name, module in _modules():
        for node in ast.walk(module):
            if literals := [str(each.value) for each in _templates(node) if isinstance(each, ast.Constant)]:
                yield literals, name
    for path in sorted(ROOT.glob("resources/**/*.toml")):
        for entry in tomllib.loads(path.read_text("utf-8")).values():
            yield from (
                ([entry[key]], path.relative_to(ROOT).as_posix()) for key in _SHOWN_KEYS if key in entry
            )


def texts() -> dict[Text, set[str]]:
    """Each with the files that it stands in. One without a word, such as "{name}: {title}", needs no entry."""
    found: dict[Text, set[str]] = {}
    for literals, place in _found():
        one, *many = (without_specs(literal)[0].strip() for literal in literals)
        if re.search(r"[^\W\d]{2}", PLACEHOLDER.sub("", one)):
            found.setdefault((one, many[0]) if many else one, set()).add(place)
    return found


def faults() -> Iterator[str]:
    """Sentences that would stay English, and templates that do not fit their arguments."""
    for name, module in _modules():
        if not name.startswith(_ENGLISH_ONLY):
            yield from (f"{name}:{line}: {fault}" for line, fault in _faults(module))


def _faults(node: ast.AST) -> Iterator[tuple[int, str]]:
    if (
        isinstance(node, ast.Assert | ast.Compare)
        or isinstance(node, ast.Expr)
        and isinstance(node.value, ast.Constant)
    ):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str) and _SENTENCE.search(node.value):
        yield node.lineno, f"put {node.value[:50]!r} in msg(), or in plain() if it is never translated"
    # A key is often only looked up, by the English of a message.
    templates, keys = _templates(node), node.keys if isinstance(node, ast.Dict) else []
    if isinstance(node, ast.Call):
        if _NEVER_SHOWN.fullmatch(ast.unparse(node.func)):
            return
        yield from ((node.lineno, fault) for fault in (_misfits(node, templates) if templates else ()))
    for child in ast.iter_child_nodes(node):
        if child not in (*templates, *keys):
            yield from _faults(child)


def _misfits(call: ast.Call, templates: list[ast.expr]) -> Iterator[str]:
    literals = [str(each.value) for each in templates if isinstance(each, ast.Constant)]
    if len(literals) < len(templates):
        yield "a template must be one literal, with {name} for each argument"
        return
    wanted = {name for literal in literals for name, _ in PLACEHOLDER.findall(literal)} - {"count"}
    given = {str(keyword.arg) for keyword in call.keywords} - {"count"}
    if unused := given - wanted:
        yield f"the template has no place for {sorted(unused)}"
