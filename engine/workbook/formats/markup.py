"""Changing some of an XML part, and leaving the rest byte for byte.

A parser that writes the whole part again renames its namespaces, and Excel then refuses the file.
"""

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

_OPENING = re.compile(rb"""<(?:[^>"']++|"[^"]*+"|'[^']*+')*+>""")
_UNFIT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_CHUNK = 1 << 16
Attributes = Mapping[str, object]


@dataclass(slots=True)
class Node:
    """An element, and where it and its content begin and end."""

    tag: str
    attributes: dict[str, str]
    start: int
    inside: int
    closing: int = 0
    end: int = 0
    children: list["Node"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.tag.rpartition(":")[2]

    def child(self, name: str) -> "Node | None":
        return next((child for child in self.children if child.name == name), None)


def escaped(text: str) -> str:
    fit = _UNFIT.sub(lambda unfit: f"_x{ord(unfit[0]):04X}_", text)
    return escape(fit).encode("utf-8", "replace").decode()


def element(tag: str, attributes: Attributes | None = None, inside: str = "") -> str:
    """An attribute that is None is left out."""
    listed = "".join(f" {k}={quoteattr(str(v))}" for k, v in (attributes or {}).items() if v is not None)
    return f"<{tag}{listed}>{inside}</{tag}>" if inside else f"<{tag}{listed}/>"


class Markup:
    def __init__(self, content: bytes) -> None:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = re.sub(r"^<\?xml[^>]*>", "", content.decode("utf-16")).encode()
        self.content, self._edits = content, list[tuple[int, int, str]]()
        root = re.search(rb"<([^\s?!/>:]+:)?[^\s?!/>]", content)
        self.prefix = (root[1] or b"").decode() if root else ""
        """Of its elements' names, such as `x:`. Excel writes none."""

    def find(self, *names: str) -> Iterator[Node]:
        """One at a time, since a sheet can be large. With no name, the root."""
        parser, content = expat.ParserCreate(), self.content
        path: list[Node] = []
        found: list[Node] = []

        def begin(tag: str, attributes: dict[str, str]) -> None:
            if path or not names or tag.removeprefix(self.prefix) in names:
                opening = _OPENING.match(content, parser.CurrentByteIndex)
                assert opening
                path.append(Node(tag, attributes, *opening.span()))

        def finish(_: str) -> None:
            if path:
                node = path.pop()
                is_empty = content[node.inside - 2] == ord("/")
                node.closing = node.inside if is_empty else parser.CurrentByteIndex
                node.end = node.inside if is_empty else content.index(b">", node.closing) + 1
                (path[-1].children if path else found).append(node)

        parser.StartElementHandler, parser.EndElementHandler = begin, finish
        for at in range(0, len(content), _CHUNK):
            parser.Parse(content[at : at + _CHUNK], at + _CHUNK >= len(content))
            yield from found
            found.clear()

    def root(self) -> Node:
        return next(self.find())

    def text_of(self, node: Node) -> str:
        return self.content[node.start : node.end].decode()

    def new(self, name: str, attributes: Attributes | None = None, inside: str = "") -> str:
        return element(self.prefix + name, attributes, inside)

    def replace(self, node: Node, text: str) -> None:
        self._edits.append((node.start, node.end, text))

    def insert(self, at: int, text: str) -> None:
        self._edits.append((at, at, text))

    def change(self, node: Node, attributes: Attributes, appended: str = "") -> None:
        """Once for a node."""
        attributes = {**node.attributes, **attributes}
        if node.inside == node.end:
            self.replace(node, element(node.tag, attributes, appended))
        else:
            self._edits.append((node.start, node.inside, element(node.tag, attributes)[:-2] + ">"))
            self.insert(node.closing, appended)

    def edited(self) -> bytes:
        pieces, at = [], 0
        for start, end, text in sorted(self._edits, key=lambda edit: edit[:2]):
            pieces += [self.content[at:start], text.encode()]
            at = end
        return b"".join([*pieces, self.content[at:]])
