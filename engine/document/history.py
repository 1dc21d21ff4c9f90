"""Undo and Redo. They move through the user's settings, and leave the results that took time in place."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from engine.document.analyses import dependencies, is_current, with_analysis
from engine.document.change_names import change_name
from engine.document.state import Analysis, Document, Solution

MOST_STEPS = 200
MOST_RESULTS = 8
"""Of each kind that are remembered: enough to go to and fro between set-ups, and a bound on the memory."""
T = TypeVar("T")


class Change(NamedTuple):
    name: str
    document: Document
    """On the far side of the change: before it for Undo, and after it for Redo."""


@dataclass
class History:
    """A result that has been replaced comes back when the settings that it was made with do."""

    past: list[Change] = field(default_factory=list)
    future: list[Change] = field(default_factory=list)
    _analyses: dict[str, list[Analysis]] = field(default_factory=dict)
    _solutions: list[Solution] = field(default_factory=list)

    def edit(self, now: Document, edited: Document) -> Document:
        """`edited` may stem from an earlier document, if it was worked out in the background."""
        for name, analysis in now.analyses.items():
            if edited.analyses.get(name) is not analysis:
                edited = with_analysis(edited, name, analysis)
        if edited == now:
            return now
        self.past, self.future = [*self.past[-MOST_STEPS:], Change(change_name(now, edited), now)], []
        self._remember(now)
        if edited.solution is now.solution and edited.out_of_date:
            edited = replace(edited, solution=self._solution_of(edited) or edited.solution)
        return self._with_current_analyses(edited)

    def annotate(self, now: Document, change: Callable[[Document], Document]) -> Document:
        """A finished result is no step. It goes into every step, with the nets and the models that it made."""
        self._remember(now)
        for steps in (self.past, self.future):
            steps[:] = [Change(name, change(document)) for name, document in steps]
        self._remember(annotated := change(now))
        return self._with_current_analyses(annotated)

    def undo(self, now: Document) -> Document:
        return self._move(now, self.past, self.future)

    def redo(self, now: Document) -> Document:
        return self._move(now, self.future, self.past)

    def _move(self, now: Document, ahead: list[Change], behind: list[Change]) -> Document:
        name, target = ahead.pop()
        behind.append(Change(name, now))
        self._remember(now)
        self._remember(target)
        solution, target = self._solution_of(target), _keeping_chains(target, now)
        if solution is None and (target.solution is None or target.out_of_date) and _took_time(now.solution):
            solution = now.solution
        return self._with_current_analyses(replace(target, solution=solution or target.solution))

    def _remember(self, document: Document) -> None:
        for name, analysis in document.analyses.items():
            self._analyses[name] = _with_latest(self._analyses.get(name, []), analysis)
        if document.solution and _took_time(document.solution):
            self._solutions = _with_latest(self._solutions, document.solution)

    def _solution_of(self, document: Document) -> Solution | None:
        """Of those that were made from the document's inputs, the longest run, and a converged one if there is one."""
        answers = (each for each in reversed(self._solutions) if each.inputs == document.inputs)
        return max(
            answers,
            key=lambda each: (sum(len(chain.rows) for chain in each.chains), each.converged),
            default=None,
        )

    def _with_current_analyses(self, document: Document) -> Document:
        for name, known in self._analyses.items():
            if not is_current(document, name):
                wanted = dependencies(document, name)
                for analysis in (each for each in known if each.dependencies == wanted):
                    document = replace(document, analyses={**document.analyses, name: analysis})
        return document


def _took_time(solution: Solution | None) -> bool:
    """Any other solve takes a moment, and Undo takes it back whole."""
    return solution is not None and (bool(solution.chains) or solution.inputs.model.regimes > 1)


def _keeping_chains(target: Document, now: Document) -> Document:
    """Of a workbook's result, unless the target has a current one that is as good."""
    ours, theirs = now.workbook, target.workbook
    if not (ours and theirs and ours.result and ours.result.chains):
        return target
    kept = replace(theirs, result=ours.result)
    if (own := theirs.current_result) and (own.chains or kept.out_of_date):
        return target
    return replace(target, workbook=kept)


def _with_latest(results: list[T], latest: T) -> list[T]:
    return [*(each for each in results if each is not latest), latest][-MOST_RESULTS:]
