"""A copy of somebody's workbook with the solution in it. The parts that need no change stay byte for byte."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from itertools import count

from engine.message import msg
from engine.report import InputError, Report
from engine.workbook.cells.addresses import Address, quoted
from engine.workbook.cells.book import Book, Written
from engine.workbook.cells.syntax import Names
from engine.workbook.cells.values import Value
from engine.workbook.formats.converting import all_contents, empty_xlsx
from engine.workbook.formats.markup import Markup, element, escaped
from engine.workbook.formats.package import Package, links_part
from engine.workbook.formats.reading import is_xls
from engine.workbook.formats.results_sheet import Styles, results_sheet
from engine.workbook.formats.typing_over import Entry, SheetEditor, entries

XLS_LOSES = msg(
    "An .xls file is saved as .xlsx, with its values, formulas, names, number formats and Solver settings. The copy "
    "has no charts, pictures, macros, comments, colours, borders or print settings, and a formula that links to "
    "another file becomes its value."
)
RESULTS_MARK = "volsheet_results"
"""A hidden name that belongs to our sheet. It outlasts renaming the sheet, and saving in Excel."""
_TITLE, _LONGEST_TITLE = msg("Volsheet results"), 27
_TYPES = "[Content_Types].xml"
_BEFORE_NAMES = ("sheets", "functionGroups", "externalReferences")
"""The schema demands this order, then the names, then the settings for calculation."""


def solved_copy(
    original: bytes,
    book: Book,
    contents: Mapping[Address, Value | Written],
    values: Mapping[Address, Value],
    results: Report,
    translate: Callable[[str], str],
) -> bytes:
    """`contents` are typed over the cells of `book`, and `values` are what all cells then show."""
    try:
        if is_xls(original):
            original, values = empty_xlsx(book), {**book.with_contents(contents).saved, **values}
            changes = entries(Book(book.names, {}, {}), all_contents(book, contents, values), values)
        else:
            changes = entries(book, contents, values)
        copy = _Copy(Package(original))
        copy.type_in(changes)
        copy.add_results(book.with_contents(contents), results, translate)
        return copy.finished()
    except (
        Exception
    ) as error:  # Whatever a damaged part, which reading had no need of, makes the libraries raise.
        raise InputError(
            msg("The workbook cannot be copied. Open it in Excel, save it as .xlsx, and solve that file.")
        ) from error


def _free(pattern: str, taken: Container[str]) -> str:
    return next(name for i in count(1) if (name := pattern.replace("#", str(i))).lower() not in taken)


class _Copy:
    def __init__(self, package: Package) -> None:
        self.package, self.part = package, package.workbook_part
        self.parts: dict[str, bytes | None] = {}
        """Those that change. None for one that goes."""
        self.workbook, self.types, self.links = (
            Markup(package.read(part)) for part in (self.part, _TYPES, links_part(self.part))
        )
        self.root = self.workbook.root()
        self.ids = {link.attributes["Id"].lower() for link in self.links.root().children}
        self.new_types = self.new_links = ""

    def type_in(self, changes: Mapping[Address, Entry]) -> None:
        by_sheet = defaultdict[int, dict[Address, Entry]](dict)
        for cell, entry in changes.items():
            by_sheet[cell.sheet][cell] = entry
        for sheet, own in by_sheet.items():
            if part := self.package.sheets[sheet][1]:
                self.parts[part] = SheetEditor(self.package.read(part), sheet, own).edited()

    def add_results(self, book: Book, results: Report, translate: Callable[[str], str]) -> None:
        package = self.package
        namespace = package.workbook.tag[1:].partition("}")[0]
        if found := package.parts_of_kind(self.part, "styles"):
            styles_part, styles = found[0], Styles(package.read(found[0]))
        else:
            styles_part = self._add_part("styles#.xml", "styles")[0]
            styles = Styles(element("styleSheet", {"xmlns": namespace}).encode())
        part = self._earlier_results(book) or self._add_sheet(book.names, translate(_TITLE))
        self.parts[part] = results_sheet(results, translate, styles, namespace)
        self.parts[styles_part] = styles.edited()

    def _earlier_results(self, book: Book) -> str | None:
        """Unless the user has since put formulas, charts or comments there."""
        calculating = {cell.sheet for cell in book.written}
        for sheet, (_, part) in enumerate(self.package.sheets):
            is_ours = (sheet, RESULTS_MARK) in book.names.defined and sheet not in calculating
            if (
                part
                and is_ours
                and all(kind == "printerSettings" for kind, _ in self.package.related(part).values())
            ):
                return part
        return None

    def _add_part(self, pattern: str, kind: str) -> tuple[str, str]:
        """Its name, and its id in the workbook."""
        folder = posixpath.dirname(self.part)
        part = _free(posixpath.join(folder, pattern), self.package.members)
        self.ids.add((key := _free("rId#", self.ids)).lower())
        family = next(
            t for each in self.links.root().children if (t := each.attributes["Type"]).endswith("/worksheet")
        )
        link = {
            "Id": key,
            "Type": family.removesuffix("worksheet") + kind,
            "Target": part.removeprefix(f"{folder}/"),
        }
        self.new_links += self.links.new("Relationship", link)
        content_type = f"application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"
        self.new_types += self.types.new("Override", {"PartName": f"/{part}", "ContentType": content_type})
        return part, key

    def _add_sheet(self, names: Names, title: str) -> str:
        """It comes last, so that the others keep their numbers, which their names depend on."""
        workbook, sheets = self.workbook, self.root.child("sheets")
        assert sheets
        title, taken = (
            re.sub(r"[\[\]:*?/\\#']", " ", title)[:_LONGEST_TITLE],
            {s.lower() for s in names.sheets},
        )
        title = title if title.lower() not in taken else _free(f"{title} #", taken | {f"{title.lower()} 1"})
        part, key = self._add_part("worksheets/sheet#.xml", "worksheet")
        # The prefix of the id may be declared on each sheet.
        entry: dict[str, object] = {
            name: key if name.endswith(":id") else text
            for name, text in sheets.children[-1].attributes.items()
            if name.startswith("xmlns") or name.endswith(":id")
        }
        number = max(int(each.attributes["sheetId"]) for each in sheets.children) + 1
        workbook.change(sheets, {}, workbook.new("sheet", {"name": title, "sheetId": number} | entry))
        attributes = {"name": RESULTS_MARK, "localSheetId": len(sheets.children), "hidden": 1}
        mark = workbook.new("definedName", attributes, escaped(f"{quoted(title)}!$A$1"))
        if defined := self.root.child("definedNames"):
            workbook.change(defined, {}, mark)
        else:
            workbook.insert(self._end_of(*_BEFORE_NAMES), workbook.new("definedNames", None, mark))
        return part

    def _end_of(self, *names: str) -> int:
        return max(node.end for node in self.root.children if node.name in names)

    def _ask_to_recalculate(self) -> None:
        """Excel also makes a new list of the formulas, and would call the file damaged if the old one were wrong."""
        if settings := self.root.child("calcPr"):
            self.workbook.change(settings, {"fullCalcOnLoad": 1})
        else:
            at = self._end_of(*_BEFORE_NAMES, "definedNames")
            self.workbook.insert(at, self.workbook.new("calcPr", {"fullCalcOnLoad": 1}))
        self.parts |= dict.fromkeys(self.package.parts_of_kind(self.part, "calcChain"))
        for markup, name, ending in (
            (self.links, "Type", "/calcChain"),
            (self.types, "ContentType", "calcChain+xml"),
        ):
            for node in markup.root().children:
                if node.attributes.get(name, "").endswith(ending):
                    markup.replace(node, "")

    def finished(self) -> bytes:
        self._ask_to_recalculate()
        self.links.change(self.links.root(), {}, self.new_links)
        self.types.change(self.types.root(), {}, self.new_types)
        self.parts |= {self.part: self.workbook.edited(), _TYPES: self.types.edited()}
        self.parts[links_part(self.part)] = self.links.edited()
        members, file = self.package.members, io.BytesIO()
        changed = {members.get(part.lower(), part): content for part, content in self.parts.items()}
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in dict.fromkeys([*members.values(), *changed]):
                content = changed[name] if name in changed else self.package.archive.read(name)
                if content is not None:
                    archive.writestr(name, content)
        return file.getvalue()
