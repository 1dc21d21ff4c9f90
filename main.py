"""Volsheet. With no arguments, or a file, it opens the window; otherwise it runs a command."""

import os
import sys


def run() -> int:
    """The `volsheet` command. It expects the dependencies to be installed."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    for name in ("stdout", "stderr"):
        # With no console, Windows gives a program neither.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    from engine.cli import commands

    arguments = sys.argv[1:]
    if len(arguments) > 1 or (
        arguments and (arguments[0] in (*commands.COMMANDS, "study") or arguments[0].startswith("-"))
    ):
        return commands.run(arguments)

    from resources import EXAMPLE, display

    if not display.present():
        print(
            f"There is no display, so here is {'the fit' if arguments else 'the example'} in the terminal.\n"
        )
        return commands.run(["fit", *(arguments or [str(EXAMPLE), "--column", "USD"])])
    if missing := display.missing_libraries():
        print(missing, file=sys.stderr)
        return 1

    from gui.app import launch

    return launch(arguments[0] if arguments else None)


if __name__ == "__main__" and getattr(sys, "frozen", False):
    import multiprocessing

    # In a bundle, a worker process starts by running this very file.
    multiprocessing.freeze_support()
    sys.exit(run())
elif __name__ == "__main__":
    from resources import bootstrap

    only_set_up = sys.argv[1:] == ["--setup"]
    bootstrap.ensure_dependencies(__file__, extras=["train", "cluster"] * only_set_up, wishes=["train"])
    sys.exit(print("Volsheet is set up, with training and clusters.") if only_set_up else run())
