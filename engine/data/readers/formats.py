"""Formats that Volsheet does not read, known by their first bytes so that each is refused by its name."""

import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from engine.message import msg
from engine.report import InputError

HEAD = 512
"""Bytes enough for every signature."""
_EXPORT = msg("Export the data from there as CSV or as an Excel workbook.")
_COPY = msg("Copy the table into Excel, or download the data as a workbook or CSV.")
_UNPACK = msg("Unpack it and open the file inside.")


@dataclass(frozen=True)
class Format:
    title: str
    remedy: str
    endings: str
    signature: bytes | None = None
    """A pattern for the start of the file."""
    member: str | None = None
    """A pattern for the name of a part, in a zip archive or one of Office's older containers."""


_FORMATS = (
    Format(msg("an SPSS file"), _EXPORT, ".sav .zsav .por .spv", rb"\$FL[23]|.{40}ASCII SPSS PORT"),
    Format(msg("a SAS file"), _EXPORT, ".sas7bdat .xpt .sd2", rb"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}LIB"),
    Format(msg("an EViews workfile"), _EXPORT, ".wf1 .wf2 .edb", rb"New MicroTSP Workfile|EViews File"),
    Format(msg("an R data file"), _EXPORT, ".rds .rda .rdata", rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]"),
    Format(msg("a Parquet file"), _EXPORT, ".parquet", rb"PAR1[\0-\x1f]"),
    Format(msg("an Arrow or Feather file"), _EXPORT, ".feather .arrow", rb"ARROW1\0|FEA1\0"),
    Format(msg("a MATLAB file"), _EXPORT, ".mat", rb"MATLAB \d\.\d MAT-file"),
    Format(msg("an HDF5 or NetCDF file"), _EXPORT, ".h5 .hdf5 .nc", rb"\x89HDF|CDF[\1\2\5]"),
    Format(msg("a Python data file"), _EXPORT, ".npy .npz .pkl .pickle", rb"\x93NUMPY|\x80[\4\5]\x95"),
    Format(msg("an SQLite database"), _EXPORT, ".sqlite .sqlite3", rb"SQLite format 3\0"),
    Format(msg("an Access database"), _EXPORT, ".mdb .accdb", rb"\0\x01\0\0Standard (Jet|ACE)"),
    Format(msg("a dBase file"), _EXPORT, ".dbf"),
    Format(msg("a gretl file"), _EXPORT, ".gdt .gdtb", rb"<\?xml[^>]*>\s*<!DOCTYPE gretldata"),
    Format(msg("a Minitab file"), _EXPORT, ".mtw .mpj .mwx .mpx"),
    Format(msg("a JASP or jamovi file"), _EXPORT, ".jasp .omv"),
    Format(msg("a MetaTrader history file"), _EXPORT, ".hst .hcc"),
    Format(msg("an Apple Numbers or Pages file"), _EXPORT, ".numbers .pages", member=r"Index/.*\.iwa$"),
    Format(
        msg("a JSON file"), _COPY, ".json .jsonl", rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"[^"\n]*"\s*:|\[\s*\[)'
    ),
    Format(msg("a PDF document"), _COPY, ".pdf", rb"%PDF-"),
    Format(msg("a Word document"), _COPY, ".doc .docx .rtf", rb"\{\\rtf", r"word/document|WordDocument"),
    Format(
        msg("a PowerPoint presentation"), _COPY, ".ppt .pptx", member=r"ppt/presentation|PowerPoint Document"
    ),
    Format(
        msg("an OpenDocument text"), _COPY, ".odt", rb"PK.{28}mimetypeapplication/vnd.oasis.opendocument.text"
    ),
    Format(
        msg("a picture"), _COPY, ".png .jpg .jpeg .gif .bmp .webp .heic", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a"
    ),
    Format(msg("a gzip archive"), _UNPACK, ".gz .tgz", rb"\x1f\x8b"),
    Format(msg("a RAR archive"), _UNPACK, ".rar", rb"Rar!\x1a"),
    Format(msg("a 7-Zip archive"), _UNPACK, ".7z", rb"7z\xbc\xaf"),
    Format(
        msg("a compressed archive"),
        _UNPACK,
        ".bz2 .xz .zst .tar",
        rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar",
    ),
)


class Unrecognised(InputError):
    """Neither text nor a workbook. `other_format` may yet know what it is."""


def refuse_by_signature(path: Path, head: bytes) -> None:
    for known in _FORMATS:
        if known.signature and re.match(known.signature, head, re.DOTALL):
            # R and EViews compress their files, so the ending says more than the first bytes.
            raise _refusal(path, (known.remedy == _UNPACK and _by_ending(path)) or known)


def other_format(path: Path) -> InputError | None:
    """For a file that could not be read: the refusal that names its format, if its parts or its ending do."""
    known = _by_member(path) or _by_ending(path)
    return _refusal(path, known) if known else None


def _by_ending(path: Path) -> Format | None:
    return next((known for known in _FORMATS if path.suffix.lower() in known.endings.split()), None)


def _by_member(path: Path) -> Format | None:
    names = ""
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
        names = "\n".join(archive.namelist())
    if not names and (data := path.read_bytes()).startswith(b"\xd0\xcf\x11\xe0"):
        names = data.decode("utf-16-le", "replace")
    return next((each for each in _FORMATS if each.member and re.search(each.member, names, re.M)), None)


def _refusal(path: Path, known: Format) -> InputError:
    return InputError(
        msg(
            "'{name}' is {title}, which Volsheet does not read. {remedy}",
            name=path.name,
            title=known.title,
            remedy=known.remedy,
        )
    )
