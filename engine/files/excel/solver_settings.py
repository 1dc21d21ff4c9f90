"""Excel Solver's settings, which a workbook keeps as hidden names on the sheet that has the objective."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from engine.files.excel import conventions
from engine.files.excel.model_page import NAME, OBJECTIVE, ModelPage
from engine.formula.expression import parameter
from engine.formula.notation import excel as written

RELATIONS = {1: "<=", 2: "=", 3: ">="}
_OPTIONS = {
    "typ": 1,  # Maximise.
    "eng": 1,  # GRG Nonlinear.
    "ver": 3,
    "val": 0,
    "neg": 2,  # Otherwise Solver keeps every cell at 0 or above.
    "scl": 1,  # Scale the cells.
    "drv": 2,  # Central differences.
    "cvg": "0.00000001",  # The default stops early.
    "pre": "0.00000001",  # The default would swallow the margin of a strict constraint.
}


@dataclass(frozen=True)
class SolverRule:
    """One of our constraints as Solver was given it. Solver has no strict ones, so `limit` has the margin."""

    text: str
    side: str
    relation: str
    limit: float


def write_solver(book: Any, page: ModelPage) -> tuple[SolverRule, ...]:
    feasible, codes = page.problem.feasible, {relation: code for code, relation in RELATIONS.items()}
    settings: dict[str, object] = {**_OPTIONS, "opt": page.cell(OBJECTIVE), "num": len(page.constraints)}
    if feasible.free_names:
        settings["adj"] = _ranges([page.cell(parameter(name)) for name in feasible.free_names])
    rules = []
    for number, constraint in enumerate(page.constraints, start=1):
        side, limit = page.compared(constraint), float(f"{feasible.edge(constraint):.15g}")
        relation = constraint.relation + "=" * constraint.strict
        settings[f"lhs{number}"] = page.cell(side if side.op == "parameter" else constraint)
        settings |= {f"rel{number}": codes[relation], f"rhs{number}": f"{limit:.15G}"}
        text = written(side, lambda leaf: leaf.value.removeprefix("#"))
        rules.append(SolverRule(constraint.text, text, relation, limit))
    for key, meaning in settings.items():
        conventions.define(book, f"{NAME}!solver_{key}", meaning, hidden=True)
    return tuple(rules)


def _ranges(cells: list[str]) -> str:
    """Neighbours in a column as one range: Solver's dialog takes only 255 characters."""
    rows = [int(cell.rpartition("$")[2]) for cell in cells]
    runs = [[cells[i] for i in run] for _, run in groupby(range(len(cells)), key=lambda i: rows[i] - i)]
    return ",".join(run[0] + f":{run[-1].partition('!')[2]}" * (len(run) > 1) for run in runs)
