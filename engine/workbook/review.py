"""Solving a workbook's model as it is, and then looking it over for mistakes and what each does to the answer."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice

from engine.estimate.mcmc.draws import Draws
from engine.estimate.method import Chain, Method
from engine.formula.constraint import Constraint
from engine.message import msg
from engine.report import Cancelled, InputError, Progress, Step, listing, quiet
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.cells.values import is_number
from engine.workbook.compiling.model import read_model
from engine.workbook.findings.broken_fills import broken_fills
from engine.workbook.findings.finding import Finding, Mend
from engine.workbook.findings.short_sums import short_sums
from engine.workbook.findings.time_order import backwards, look_aheads
from engine.workbook.setups import Setup
from engine.workbook.solving.problem import SheetProblem, cone_of, pose
from engine.workbook.solving.sampling import sample
from engine.workbook.solving.search import search
from engine.workbook.solving.signs import held_back
from engine.workbook.solving.solution import Solution

_MOST_MENDS = 6


@dataclass(frozen=True, eq=False)
class Review:
    stored: float | None
    """The objective before solving."""
    saved: dict[str, float]
    """The changing cells, likewise."""
    solution: Solution
    findings: tuple[Finding, ...]
    mended: dict[Finding, Solution]
    draws: Draws | None = None


def solve(dependencies: Dependencies, setup: Setup, seed: int = 0, progress: Progress = quiet) -> Solution:
    progress(Step(msg("Reading the formulas")))
    return _solved(pose(dependencies, setup), seed, progress)


def _solved(problem: SheetProblem, seed: int, progress: Progress) -> Solution:
    solution = search(problem, seed, progress)
    if solution.outcome == "stopped":
        return solution
    if problem.kind == "other" and problem.reading.sums and not problem.reading.squares:
        # At poor start values a density may be too narrow, or no number at all, to be recognised.
        moved = problem.cone.dependencies.edited(solution.numbers)
        setup = replace(problem.setup, goal=problem.goal)
        if read_model(cone_of(moved, setup)).kind(problem.goal) != "other":
            solution = search(pose(moved, setup), seed, progress)
    return held_back(solution, seed, progress)[1] if problem.setup.non_negative is None else solution


def review(
    dependencies: Dependencies,
    setup: Setup,
    method: Method,
    progress: Progress = quiet,
    resume: Sequence[Chain] = (),
) -> Review:
    """If `progress` asks to stop, the result has as much as was done."""
    progress(Step(msg("Reading the formulas")))
    problem = pose(dependencies, setup)
    solution = _solved(problem, method.seed, progress)
    findings, mended, draws = [*_findings(solution)], dict[Finding, Solution](), None
    with suppress(Cancelled):
        if solution.outcome != "stopped":
            _add_effects(dependencies, solution, findings, mended, method.seed, progress)
    if method.samples and solution.outcome != "stopped":
        draws = sample(solution, method, progress, resume)
    stored = problem.cone.values[problem.cone.objective]
    return Review(
        stored if is_number(stored) else None,
        problem.named(problem.start),
        solution,
        tuple(findings),
        mended,
        draws,
    )


def _add_effects(
    dependencies: Dependencies,
    solution: Solution,
    findings: list[Finding],
    mended: dict[Finding, Solution],
    seed: int,
    progress: Progress,
) -> None:
    def trying(step: Step) -> bool:
        if progress(Step(msg("Trying the mends"))):
            raise Cancelled
        return False

    setup = solution.problem.setup
    for finding in findings[:_MOST_MENDS]:
        with suppress(InputError):
            if finding.mend and finding.mend.contents:
                mended[finding] = solve(dependencies.edited(finding.mend.contents), setup, seed, trying)
    floors, freed = held_back(solution, seed, trying) if setup.non_negative else ([], solution)
    if floors:
        findings.append(_non_negative(solution.problem, floors))
        mended[findings[-1]] = freed


def _findings(solution: Solution) -> Iterator[Finding]:
    problem, reading = solution.problem, solution.problem.reading
    if probe := reading.probe:
        yield from short_sums(probe)
        # A variance that sees its own return may collapse in the search, so it is told by the saved values too.
        found = (look_aheads(reading, probe, values) for values in (problem.cone.values, solution.values))
        yield from islice(chain.from_iterable(found), 1)
        yield from backwards(reading, probe)
    yield from broken_fills(problem.cone, reading.aligned.clock.direction)
    yield from _idle(problem)


def _idle(problem: SheetProblem) -> Iterator[Finding]:
    cone = problem.cone
    if idle := [cell for cell, name in cone.names.items() if name in problem.feasible.fixed]:
        text = msg(
            "The objective does not depend on the changing cell {cells}. A formula may have been meant to use it.",
            cells=listing(map(cone.name_of, idle)),
        )
        rest = tuple(cone.name_of(cell) for cell in cone.changing if cell not in idle)
        yield Finding(
            "no-effect",
            tuple(idle),
            text,
            Mend(msg("Stop changing it"), setup=replace(problem.setup, changing=rest)),
        )


def _non_negative(problem: SheetProblem, floors: list[Constraint]) -> Finding:
    cone, names = problem.cone, {floor.bounds for floor in floors}
    cells = tuple(cell for cell, name in cone.names.items() if name in names)
    text = msg(
        "Solver's box 'Make unconstrained variables non-negative' holds {cells} at zero, though it may well be negative.",
        cells=listing(map(cone.name_of, cells)),
    )
    still = {floor.bounds for floor in problem.floors} - names
    kept = (f"{cone.name_of(cell)} >= 0" for cell, name in cone.names.items() if name in still)
    setup = replace(problem.setup, non_negative=False, constraints=(*problem.setup.constraints, *kept))
    return Finding("non-negative", cells, text, Mend(msg("Let it be negative"), setup=setup))
