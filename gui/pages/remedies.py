"""The buttons beside notes: each applies what its note suggests, and solves again."""

from functools import partial

from engine.document import remedies
from engine.document.solving import can_run_longer
from engine.document.state import Document
from engine.message import msg
from gui.widgets.basic import Action
from gui.workbench import Workbench


def remedy_action(bench: Workbench, remedy: str) -> Action | None:
    document, solution = bench.document, bench.document.solution
    if remedy == "solve":
        return msg("Solve"), bench.solve
    if remedy == "run longer":
        return (msg("Run longer"), bench.run_longer) if can_run_longer(document) else None
    if remedy == "use solution" and solution is not None:
        return msg("Put the solution back"), lambda: bench.edit(lambda d: d.solved(solution))
    if (found := remedies.remedied(document, remedy)) is None:
        return None
    return found[0], partial(_apply, bench, remedy)


def _apply(bench: Workbench, remedy: str) -> None:
    def change(document: Document) -> Document:
        found = remedies.remedied(document, remedy)
        return document if found is None else found[1].starting_at({})

    if bench.edit(change):
        bench.solve()
