"""The parts of an xlsx or xlsm file, and which of them holds what."""

import io
import posixpath
import re
import zipfile
from functools import cached_property, lru_cache
from xml.etree.ElementTree import Element, fromstring

from engine.data.limits import check_bytes
from engine.workbook.limits import check_size

_TAGS_TO_A_CELL = 8
"""More than any cell needs."""


@lru_cache(maxsize=64)
def local(tag: str) -> str:
    """Without its namespace, which differs between the standard's two forms."""
    return tag.rpartition("}")[2]


def unescaped(text: str) -> str:
    """What XML cannot hold is written as `_x000D_`."""
    if "_x" not in text:
        return text
    return re.sub(r"_x(00[0-9A-Fa-f]{2}|FFF[EF])_", lambda code: chr(int(code[1], 16)), text)


def links_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


class Package:
    def __init__(self, content: bytes) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        check_bytes(sum(member.file_size for member in self.archive.infolist()))
        self.members = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}
        """Excel minds neither the case of a part's name, nor which way its slashes lean."""

    def read(self, part: str) -> bytes:
        content = self.archive.read(self.members[part.lower()])
        if b"<!DOCTYPE" in content.replace(b"\0", b""):
            raise ValueError(part)  # No workbook has one, and its entities can be made to fill the memory.
        check_size(content.count(b"<") // _TAGS_TO_A_CELL)
        return content

    def tree(self, part: str) -> Element:
        return fromstring(self.read(part))

    def related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one points to, by its id. Links to other files are left out."""
        folder, listing = posixpath.dirname(part), links_part(part)
        links = self.tree(listing) if listing.lower() in self.members else ()
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in links
            if link.get("TargetMode") != "External"
        }

    def parts_of_kind(self, part: str, kind: str) -> list[str]:
        return [name for own, name in self.related(part).values() if own == kind]

    @cached_property
    def workbook_part(self) -> str:
        return self.parts_of_kind("", "officeDocument")[0]

    @cached_property
    def workbook(self) -> Element:
        return self.tree(self.workbook_part)

    @cached_property
    def sheets(self) -> list[tuple[Element, str | None]]:
        """Each one's entry in the workbook, and its part. A sheet that is a chart has no cells, and so none."""
        related, found = self.related(self.workbook_part), []
        for entry in self.workbook.iterfind("{*}sheets/{*}sheet"):
            kind, part = related.get(next((v for k, v in entry.items() if local(k) == "id"), ""), ("", ""))
            found.append((entry, part if kind == "worksheet" else None))
        return found
