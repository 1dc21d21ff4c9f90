"""The kinds of processor that a bundle's kernels are compiled for, and which of them this computer is."""

import os

import llvmlite.binding as llvm
import numba

# The levels of the x86-64 psABI, in LLVM's names. Most computers made since 2015 have v3; many Celerons do not.
_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_NEEDS = {"x86-64-v3": _V3, "generic": ()}
"""The fastest first. 'generic' is what every processor of an architecture has, x86-64 or arm64."""


def common_processors() -> list[str]:
    """Those whose every instruction this computer can run. LLVM counts AVX only if the system supports it too."""
    try:
        has = llvm.get_host_cpu_features()
    except RuntimeError:
        has = {}
    return [name for name, needs in _NEEDS.items() if all(has.get(feature) for feature in needs)]


def numba_settings(processor: str) -> dict[str, str]:
    """With a name alone, numba would still use every feature that this computer has."""
    return {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ",".join(f"+{f}" for f in _NEEDS[processor])}


def compile_for_a_common_processor() -> None:
    """Call it before any kernel is defined. A processor that the user has named to numba stands."""
    if "NUMBA_CPU_NAME" not in os.environ:
        os.environ.update(numba_settings(common_processors()[0]))
        numba.config.reload_config()
