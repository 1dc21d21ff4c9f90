"""From a file or pasted text to a document."""

from contextlib import suppress
from dataclasses import replace

from engine.data.dataset import Dataset
from engine.data.selection import Selection, settle
from engine.document.edits import with_selection
from engine.document.state import Document, Source
from engine.report import InputError, Progress, quiet


def read(source: Source, progress: Progress = quiet) -> Dataset:
    from engine.data.reading import read_file, read_text

    if source.path is not None:
        return read_file(source.path, source.options, progress)
    return read_text(source.pasted or "", "Pasted data", source.options)


def new_document(source: Source, progress: Progress = quiet) -> Document:
    dataset = read(source, progress)
    return Document(dataset, source, _settled(dataset, Selection()))


def read_again(document: Document, source: Source, progress: Progress = quiet) -> Document:
    """The same model on the data read anew. Choices of columns that are no longer there are dropped."""
    dataset, chosen = read(source, progress), document.selection
    names = {column.name for column in dataset.columns}
    x, mean_x = (tuple(name for name in used if name in names) for used in (chosen.x, chosen.mean_x))
    kept = replace(chosen, x=x, mean_x=mean_x)
    if chosen.column not in names:
        kept = replace(kept, column=None, kind=None, scale=1.0)
    if dataset.dates is None or dataset.sheet != document.dataset.sheet:
        kept = replace(kept, start=None, end=None)
    return with_selection(replace(document, dataset=dataset, source=source), _settled(dataset, kept))


def _settled(dataset: Dataset, selection: Selection) -> Selection:
    # A column that needs a question answered still opens; the sheet then asks it.
    with suppress(InputError):
        return settle(dataset, selection)
    return selection
