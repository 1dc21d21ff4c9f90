"""The packages that Volsheet can do without, and what it says when one is not there."""

import platform
import sys
from importlib.util import find_spec

from engine.host import pip, pytorch
from engine.host.windows import lacks_runtime_for_pytorch
from engine.message import msg

BEST_PYTHON = "3.13" if (sys.platform, platform.machine()) == ("darwin", "x86_64") else "3.14"
"""The newest for which onnxruntime is built."""
_FROZEN = getattr(sys, "frozen", False)


def why_no_nets() -> str | None:
    for name in ("onnx", "onnxruntime"):
        if find_spec(name) is None:
            return msg(
                "Neural nets are off, because {name} is not installed for {this_python}. To get them, use "
                "Python {best_python}: see Installing in the manual.",
                name=name,
                this_python=pip.this_python(),
                best_python=BEST_PYTHON,
            )
    return None


def _has_torch() -> bool:
    # A download that was stopped may have left half of it. A bundle is whole, and has no metadata to ask.
    return find_spec("torch") is not None and (_FROZEN or not pip.missing([pip.name_of(pytorch.REQUIREMENT)]))


def _why_torch_would_not_help() -> str | None:
    if not _FROZEN and lacks_runtime_for_pytorch():
        return msg(
            "Training needs the Microsoft Visual C++ Redistributable (x64), which this computer lacks. "
            "Install it from Microsoft, or use Volsheet-Setup.exe, which includes it. Saved nets work without it."
        )
    return why_no_nets()


def why_no_training() -> str | None:
    if (reason := _why_torch_would_not_help()) or _has_torch():
        return reason
    if _FROZEN:
        return msg(
            "This copy of Volsheet was built without training. Saved nets work in it. To train, see "
            "Installing in the manual."
        )
    return msg(
        "Training needs PyTorch, which is not installed. To get it, press Train in the window, or "
        "run 'pip install {requirement}'. Saved nets work without it.",
        requirement=pytorch.REQUIREMENT,
    )


def can_fetch_torch() -> bool:
    """Whether PyTorch is all that training lacks. A bundle has no pip to fetch it with."""
    return not (_FROZEN or _why_torch_would_not_help() or _has_torch())
