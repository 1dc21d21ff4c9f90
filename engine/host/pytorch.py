"""Fetching PyTorch. Only training needs it, so it waits until then."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass

from engine.host import pip
from engine.message import msg

REQUIREMENT = "torch==2.13.0"
CPU_INDEX = "https://download.pytorch.org/whl/cpu"
"""PyTorch's own builds for processors. VOLSHEET_TORCH_INDEX names a mirror of it."""


@dataclass(frozen=True)
class Build:
    size: str
    """Of the download, roughly."""
    sources: tuple[tuple[str, ...], ...]
    """pip's arguments for each place to try."""

    def install(self, watch: pip.Watch) -> None:
        *others, last = self.sources
        for arguments in others:
            with suppress(pip.NoWheel):
                return pip.install(arguments, watch)
        return pip.install(last, watch)


def builds(platform: str = sys.platform) -> list[Build]:
    """The best first. On Linux alone, the ordinary build brings libraries for graphics cards, which we never use."""
    ordinary = ((REQUIREMENT,),)
    if platform != "linux":
        return [Build(msg("200 MB"), ordinary)]
    cpu, index = f"{REQUIREMENT}+cpu", os.environ.get("VOLSHEET_TORCH_INDEX") or CPU_INDEX
    # Wherever pip has been told to look comes first: it may be an office's own mirror.
    return [Build(msg("200 MB"), ((cpu,), (cpu, "--index-url", index))), Build(msg("3 GB"), ordinary)]
