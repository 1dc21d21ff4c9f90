"""Builds this system's download in dist, and tries it. From the project's root: python -m resources.bundle"""

import argparse
import sys

from resources import bootstrap
from resources.bundle.freeze import freeze
from resources.bundle.kernels import compile_kernels
from resources.bundle.pack import pack
from resources.bundle.trials import try_bundle

STEPS = ("kernels", "freeze", "pack", "try")

parser = argparse.ArgumentParser(prog="python -m resources.bundle", description=__doc__)
parser.add_argument("--steps", nargs="+", choices=STEPS, default=STEPS, help="do only these")
parser.add_argument(
    "--training",
    action=argparse.BooleanOptionalAction,
    default=sys.platform != "linux",
    help="put PyTorch in, which is the default except on Linux",
)
options = parser.parse_args()

if options.steps != ["pack"]:
    bootstrap.ensure_dependencies("-mresources.bundle", extras=["bundle", *["train"] * options.training])
if "kernels" in options.steps:
    compile_kernels()
if "freeze" in options.steps:
    freeze(options.training)
if "pack" in options.steps:
    download = pack()
    print(f"The download is {download}, {download.stat().st_size / 1e6:.0f} MB", flush=True)
if "try" in options.steps:
    try_bundle(options.training)
