"""Finds the texts in the source that a user may read, each with a numbered gap for what is filled in.

Run from the project's root, it lists what a catalogue lacks, and drops what is no longer used:
python -m resources.translations.texts id
"""

import ast
import json
import re
import sys
import tomllib
from collections.abc import Iterator
from itertools import count, product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
GAP = "\0"
MOST_WORDINGS = 8
_NEVER_SHOWN = (
    "engine/cli/", "engine/language/", "engine/__init__", "engine/data/cells/words", "engine/compiler/",
    "engine/document/sheet/cells", "engine/files/excel/conventions", "engine/formula/notation", "gui/charts/axes",
)  # fmt: skip
_TAKE_NO_TEXT = re.compile(
    r"re\.\w+|[gsh]\w\wattr|parse|parameter|series|helper|QKeySequence|verbatim|TypeVar|(Value|Attribute|Runtime|Type)Error|print"
    r"|.*\.(setStyleSheet|astype|(start|end)swith|remove(pre|suf)fix|r?partition|[lr]?strip|split|(en|de)code)"
)
_CODE = re.compile(r"\\\w|<[a-z/]|\w_[a-z]|^[^A-Z]*\w\[|^\W*[a-z]?\W*$|#[\dA-F]{6}|\dpx|\.md#")


def _wordings(node: ast.expr) -> list[str]:
    """Each way that an expression may read. A choice between fixed words gives whole sentences to translate."""
    match node:
        case ast.Constant(value=str(text)):
            return [text.replace(" ()", f" ({GAP})")]
        case ast.FormattedValue(value=inner, format_spec=None):
            return _wordings(inner)
        case ast.IfExp(body=a, orelse=b) | ast.BoolOp(op=ast.Or(), values=[a, b]):
            return [*_wordings(a), *_wordings(b)]
        case ast.BinOp(left=ast.Constant(value=str()) | ast.JoinedStr() as text, op=ast.Mult()):
            return [*_wordings(text), ""]
        case ast.BinOp(left=a, op=ast.Add(), right=b):
            return _joined([a, b])
        case ast.JoinedStr(values=parts):
            return _joined(parts)
    return [GAP]


def _joined(parts: list[ast.expr]) -> list[str]:
    found = [*dict.fromkeys(map("".join, product(*map(_wordings, parts))))]
    return found if len(found) <= MOST_WORDINGS else ["".join(_only(part) for part in parts)]


def _only(part: ast.expr) -> str:
    return found[0] if len(found := _wordings(part)) == 1 else GAP


def _is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant | ast.JoinedStr | ast.BinOp) and any(
        w.strip(GAP) for w in _wordings(node)
    )


def _strings(node: ast.AST, around: str = "") -> Iterator[tuple[str, int]]:
    """`around` is the wordings of the text that holds the node, which need not be listed again in pieces."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) or isinstance(node, ast.Compare):
        return
    if isinstance(node, ast.Call) and _TAKE_NO_TEXT.fullmatch(ast.unparse(node.func)):
        yield from _strings(node.func)
        return
    if isinstance(node, ast.expr) and _is_text(node):
        own = [text for text in _wordings(node) if text not in around]
        yield from ((text, node.lineno) for text in own)
        around += "\n".join(own)
    elif not isinstance(node, ast.FormattedValue | ast.IfExp | ast.BoolOp | ast.BinOp):
        around = ""
    for name, child in ast.iter_fields(node):
        for each in child if isinstance(child, list) else [child]:
            if isinstance(each, ast.AST) and name not in ("format_spec", "annotation", "returns"):
                yield from _strings(each, around)


def _numbered(text: str) -> str:
    numbers = count()
    return re.sub(f"{GAP}+", lambda _: f"{{{next(numbers)}}}", text.strip())


def every_string() -> dict[str, str]:
    """All that might be shown, with where it stands."""
    found = {}
    for path in sorted([*ROOT.glob("engine/**/*.py"), *ROOT.glob("gui/**/*.py")]):
        if not (name := path.relative_to(ROOT).as_posix()).startswith(_NEVER_SHOWN):
            for text, line in _strings(ast.parse(path.read_text("utf-8"))):
                if not _CODE.search(text):
                    found[_numbered(text)] = f"{name}:{line}"
    for path in sorted(ROOT.glob("resources/**/*.toml")):
        for key, entry in tomllib.loads(path.read_text("utf-8")).items():
            texts = (entry[part] for part in ("title", "about", "look", "credit") if part in entry)
            found |= dict.fromkeys(texts, f"{path.name}:{key}")
    # Sentences that the code no longer writes, but that reports in users' stored files still hold.
    found |= dict.fromkeys(
        Path(__file__).with_name("retired.txt").read_text("utf-8").splitlines(), "retired.txt"
    )
    return {text: place for text, place in found.items() if re.search(r"[^\W\d]{2}", text)}


def texts() -> dict[str, str]:
    """Those that surely are shown. One word in small letters, or a name in camel case, is more often a key."""
    key = re.compile(r"(\{\d\}|[^\sA-Z])*|\S*[a-z][A-Z]\S*|[A-Z\d_+]+|Ctrl\+.*")
    return {text: place for text, place in every_string().items() if not key.fullmatch(text)}


def bring_up_to_date(language: str) -> dict[str, str]:
    """Returns the texts that are still to be translated."""
    path, known = Path(__file__).with_name(f"{language}.json"), every_string()
    catalogue = json.loads(path.read_text("utf-8"))
    kept = {text: catalogue[text] for text in known if text in catalogue}
    path.write_text(json.dumps(kept, ensure_ascii=False, indent=0) + "\n", "utf-8")
    return {text: place for text, place in texts().items() if text not in kept}


if __name__ == "__main__":
    for text, place in bring_up_to_date(sys.argv[1]).items():
        print(place, json.dumps(text, ensure_ascii=False))
