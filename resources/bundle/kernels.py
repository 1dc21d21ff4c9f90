"""Compiling the kernels that a bundle ships: all that the window would compile at its first start."""

import os
import shutil
import subprocess
import sys

from resources.bundle import KERNELS, ROOT


def compile_kernels() -> None:
    from engine.compiler.processors import common_processors, numba_settings

    shutil.rmtree(KERNELS, ignore_errors=True)  # Those of older code would only take up room.
    # numba takes its processor once, so each needs a process of its own.
    children = []
    for processor in common_processors():
        print(f"Compiling the kernels for {processor} processors", flush=True)
        environment = os.environ | numba_settings(processor) | {"VOLSHEET_CACHE": str(KERNELS)}
        children.append(subprocess.Popen([sys.executable, "-m", __name__], cwd=ROOT, env=environment))
    statuses = [child.wait() for child in children]
    if any(statuses) or len([*KERNELS.glob("*.done")]) < len(children):
        sys.exit("The kernels did not all compile. Run the tests to see why.")


if __name__ == "__main__":
    from engine import Model
    from engine.estimate.precompile import prepare, prepare_catalogue

    prepare(Model())
    prepare_catalogue()
