"""What an exported workbook keeps for Volsheet itself: the contract between the export and opening it again."""

from dataclasses import dataclass

from engine.data.selection import Selection
from engine.document.options import AnalysisOptions
from engine.document.state import Kept
from engine.estimate.method import Method
from engine.files.excel.solver_settings import SolverRule
from engine.model.spec import Model

KIND, VERSION = "volsheet workbook", 1


@dataclass(frozen=True)
class Stored:
    """What the hidden sheet holds. Cells are found by defined names, which follow them when they are moved."""

    name: str
    date_name: str | None
    columns: tuple[str, ...]
    selection: Selection
    model: Model
    method: Method
    names: dict[str, str]
    rules: tuple[SolverRule, ...]
    models: tuple[Kept, ...]
    options: AnalysisOptions


def column_mark(index: int | None, other_rows: bool = False) -> str:
    """The name of the cell above a data column; None is the dates."""
    return f"volsheet_{'other_' * other_rows}{'dates' if index is None else f'column_{index + 1}'}"
