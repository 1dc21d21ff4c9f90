"""The twin itself. It is offered only if it gives the workbook's own variances."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from engine.compiler.tape import evaluate, record
from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection, select
from engine.estimate.problem import Problem, pose
from engine.formula.equation import STATE_NAME, H
from engine.formula.expression import Node, leaves, series, simplify
from engine.message import msg
from engine.model.catalogue import plain_entries
from engine.model.spec import Model
from engine.report import Floats, InputError, Note
from engine.workbook.cells.addresses import Address, letters
from engine.workbook.cells.values import is_number
from engine.workbook.compiling.density import RowProbe
from engine.workbook.compiling.model import read_model
from engine.workbook.compiling.variances import numbers_in
from engine.workbook.labels import heading_of
from engine.workbook.solving.problem import cone_of
from engine.workbook.solving.solution import Solution
from engine.workbook.twin.errors import row_density
from engine.workbook.twin.lines import Lines

_LAST_ROWS = 20
"""The variances are compared on these, where the start-up has least say."""
_EXCEL_DAY_ZERO = np.datetime64("1899-12-30", "s")


@dataclass(frozen=True, eq=False)
class Twin:
    model: Model
    dataset: Dataset
    selection: Selection


def twin_of(solution: Solution) -> Twin | None:
    with suppress(InputError):
        return _twin(solution) if solution.converged and solution.problem.kind == "likelihood" else None
    return None


def _twin(solution: Solution) -> Twin | None:
    problem = solution.problem
    reading = read_model(cone_of(problem.cone.dependencies.edited(solution.numbers), problem.setup))
    probe, density = reading.probe, reading.density
    if (
        not (probe and density)
        or density.is_squared
        or not (row := row_density(probe, density, reading.start))
    ):
        return None
    lines = Lines(probe, density.observed, row)
    if lines.variance is None:
        return None
    model = _typed(lines, solution, reading.start | probe.lowering.given)
    dataset = _dataset(probe, [density.observed, *lines.regressors])
    names = [column.name for column in dataset.columns]
    selection = Selection(names[0], "return", x=tuple(names[1:]))
    posed = pose(model, select(replace(dataset, dates=None), selection))
    theirs = numbers_in(
        [probe.on_row(lines.variance[1], time) for time in probe.times[-_LAST_ROWS:]], reading.cone.values
    )
    theirs = {"h": theirs, "SQRT(h)": theirs**2, "LN(h)": np.exp(np.minimum(theirs, 700))}[lines.variance[0]]
    if not np.allclose(posed.likelihood.columns(posed.start).variance[-len(theirs) :], theirs, 0.01, 0):
        return None
    free = len(problem.feasible.free) - problem.feasible.equalities(solution.theta)
    is_backwards = dataset.dates is not None and dataset.dates[0] > dataset.dates[-1]
    dataset = dataset.take(np.arange(len(dataset))[::-1]) if is_backwards else dataset
    return Twin(_from_the_catalogue(posed, free) or model, dataset, selection)


def _typed(lines: Lines, solution: Solution, values: dict[Node, float]) -> Model:
    text, feasible = "\n".join(lines), solution.problem.feasible
    model = Model("zero" if lines.has_zero_mean else "constant", text, lines.row.dist.name)
    used = {leaf: name for leaf, name in lines.names.items() if leaf.value not in feasible.fixed}
    given = {name: values[leaf] for leaf, name in used.items() if leaf.value not in solution.params}
    constraints = [
        f"{lines.typed(each.left)} {each.relation} {lines.typed(each.right)}"
        for each in feasible.constraints
        if feasible.fixed.keys().isdisjoint(each.names)
    ]
    start = {name: values[leaf] for leaf, name in used.items() if name not in given}
    return replace(model, start=start, fix=given, constraints=constraints)


def _dataset(probe: RowProbe, cells: list[Address]) -> Dataset:
    cone, book = probe.lowering.cone, probe.lowering.book

    def column(cell: Address) -> Floats:
        return numbers_in([probe.on_row(cell, time) for time in probe.times], cone.values)

    def is_date(cell: Address) -> bool:
        return cell in book.looks and book.looks[cell].is_date and is_number(cone.values.get(cell))

    beside = (cells[0]._replace(column=number + 1) for number in range(book.extents[cells[0].sheet][1]))
    date = next((cell for cell in beside if is_date(cell) and np.isfinite(column(cell)).all()), None)
    names = [heading_of(book, cell) or letters(cell.column) for cell in cells]
    names = [
        name if names.count(name) == 1 else f"{name} {letters(c.column)}"
        for name, c in zip(names, cells, strict=True)
    ]
    note = msg(
        "These are the rows that {cell} adds up. The start-up is Volsheet's own, so the estimates may differ a little "
        "from the workbook's.",
        cell=book.name_of(cone.objective),
    )
    return Dataset(
        book.names.sheets[cells[0].sheet],
        tuple(
            Column(name, letters(cell.column), column(cell)) for name, cell in zip(names, cells, strict=True)
        ),
        np.array([probe.on_row(cells[0], time).row for time in probe.times]),
        None if date is None else _EXCEL_DAY_ZERO + np.round(column(date) * 86400).astype("timedelta64[s]"),
        None if date is None else heading_of(book, date) or letters(date.column),
        notes=(Note(note),),
    )


def _from_the_catalogue(typed: Problem, free: int) -> Model | None:
    """The entry that makes the same next variance of any shock and variance, with as many free parameters."""
    from scipy.optimize import least_squares

    if (
        len(typed.structure.equation.lines) > 1
        or typed.data.x
        or (wanted := _next_variances(typed, typed.start)) is None
    ):
        return None
    shared = {
        name: value
        for name, value in typed.model.start.items()
        if name not in typed.structure.equation.parameters
    }
    for entry in (
        each for each in plain_entries() if len(each.equation.lines) == 1 and not each.equation.regressors
    ):
        model = Model(typed.model.mean, entry.name, typed.model.dist, start=shared, fix=typed.model.fix)
        if len(entry.equation.parameters) + len(shared) != free or (rival := _posed(model, typed)) is None:
            continue
        own = [rival.names.index(name) for name in entry.equation.parameters]

        def gaps(scaled: Floats, rival: Problem = rival, own: list[int] = own) -> Floats:
            rival.start[own] = scaled * rival.defaults.sizes[own]
            found = _next_variances(rival, rival.start)
            return np.nan_to_num(
                (found if found is not None else 0 * wanted) / wanted - 1, nan=1e3, posinf=1e3
            )

        best = least_squares(
            gaps,
            rival.start[own] / rival.defaults.sizes[own],
            xtol=1e-14,
            ftol=1e-14,
            gtol=1e-14,
            max_nfev=40,
        )
        if np.abs(gaps(best.x)).max() < 1e-7:
            return replace(
                model, start={n: v for n, v in rival.named(rival.start).items() if n not in model.fix}
            )
    return None


def _posed(model: Model, like: Problem) -> Problem | None:
    with suppress(InputError):
        return pose(model, like.data)
    return None


def _next_variances(problem: Problem, theta: Floats) -> Floats | None:
    """After each of a few variances and shocks. None if it goes by more than those."""
    structure, equation = problem.structure, problem.structure.equation
    if not set(leaves("series", equation.step)) <= {(STATE_NAME, 1), ("e", 1)}:
        return None
    step = simplify(equation.variance_of(equation.step), {series(STATE_NAME, 1): equation.state_of(H)})
    tape = record([structure.resolve(step)], [H, series("e", 1), *structure.inputs])
    size = problem.defaults.variance
    return evaluate(
        tape, [[h * size, z * size**0.5, *theta] for h in (0.4, 1, 3) for z in (-3, -1, -0.2, 0.5, 2)]
    )[:, 0]
