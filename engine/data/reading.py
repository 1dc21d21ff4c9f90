"""From a file or a paste to a dataset."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from engine.data.dataset import Column, Dataset, Understood, column_letter
from engine.data.options import DETECT, ReadOptions
from engine.report import Cancelled, InputError, Progress, Step, quiet


def read_file(path: str | Path, options: ReadOptions = DETECT, progress: Progress = quiet) -> Dataset:
    import pandas as pd

    path = Path(path)
    if progress(Step("Reading the file")):
        raise Cancelled
    if not path.is_file():
        raise InputError(f"There is no file '{path}'. Check its name and folder.")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        return _dataset(pd.read_excel(path, options.sheet or 0, engine="calamine"), path.name)
    return read_text(path.read_text(encoding="utf-8-sig"), path.name, options)


def read_text(text: str, name: str, options: ReadOptions = DETECT) -> Dataset:
    import pandas as pd

    separator = "\t" if "\t" in text else ","
    return _dataset(pd.read_csv(io.StringIO(text), sep=separator, skip_blank_lines=False), name)


def _dataset(frame: Any, name: str) -> Dataset:
    import pandas as pd

    date_name = next((c for c in frame if str(c).lower() in ("date", "time", "tanggal", "timestamp")), None)
    dates = None if date_name is None else pd.to_datetime(frame[date_name]).to_numpy("datetime64[s]")
    order = np.arange(len(frame)) if dates is None else np.argsort(dates, kind="stable")
    columns = tuple(
        Column(str(label), column_letter(index), frame[label].to_numpy(float)[order])
        for index, label in enumerate(frame)
        if frame[label].dtype.kind in "if"
    )
    dates = None if dates is None else dates[order]
    return Dataset(name, columns, order + 2, dates, date_name, understood=Understood(header_row=1))
