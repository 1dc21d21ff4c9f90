"""Volsheet. With no arguments, or a file, it opens the window; otherwise it runs a command."""

import os
import sys
from contextlib import nullcontext


def run() -> int:
    """The `volsheet` command. It expects the dependencies to be installed."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    for name in ("stdout", "stderr"):
        # With no console, Windows gives a program neither.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    from engine.cli import commands

    arguments = sys.argv[1:]
    if len(arguments) > 1 or (arguments and (arguments[0] in commands.NAMES or arguments[0].startswith("-"))):
        return commands.run(arguments)

    from resources import EXAMPLE, display

    if not display.present():
        print(
            f"There is no display, so here is {'the fit' if arguments else 'the example'} in the terminal.\n"
        )
        return commands.run(["fit", *(arguments or [str(EXAMPLE), "--column", "USD"])])
    if missing := display.missing_libraries():
        sys.exit(missing)

    from gui.app import launch

    return launch(arguments[0] if arguments else None)


def _from_source() -> int:
    from resources import bootstrap

    arguments = sys.argv[1:]
    if arguments == ["--setup"]:
        bootstrap.ensure_dependencies(__file__, ["train", "cluster"], retry=True)
        print("Volsheet is set up.")
        return 0
    # PyTorch waits for the first command that trains. The window asks for it at the first Train.
    trains = arguments[:2] == ["study", "factorial"] or (arguments[1:] and arguments[0] in ("hybrid", "glar"))
    wishes = ["train"] if trains and not {"-h", "--help", "--scheduler"} & {*arguments} else []
    bootstrap.ensure_dependencies(__file__, wishes=wishes)
    return run()


if __name__ == "__main__":
    if frozen := getattr(sys, "frozen", False):
        import multiprocessing

        # In a bundle, a worker process starts by running this very file.
        multiprocessing.freeze_support()
    from resources.failures import shown_if_unseen

    # A command may be run by a script, with nobody there to close a message box.
    opens_window = len(sys.argv) <= 2 and not "".join(sys.argv[1:]).startswith("-")
    with shown_if_unseen() if opens_window else nullcontext():
        sys.exit(run() if frozen else _from_source())
