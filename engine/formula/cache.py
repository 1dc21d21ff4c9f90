"""Compiling with numba, through a disk cache that cannot serve stale or damaged code.

numba's own cache misses a changed callee in another file, needs each function's source on disk, and trusts
what it reads. Here a file's name covers all kernel source, the versions and the processor; its content
carries a checksum; and any trouble with it means only that the kernel is compiled again.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
import platformdirs
from numba.core import caching, ccallback, compiler, registry, serialize, sigutils
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])
# Fusing a multiply with an add is the only liberty taken: other fast-math flags assume away NaN.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_may_compile = ContextVar("may_compile", default=True)


class NotCached(Exception):
    """A kernel would have to be compiled, inside `cached_only`."""


@contextmanager
def cached_only() -> Iterator[None]:
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def cache_folder() -> Path:
    chosen = os.environ.get("VOLSHEET_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("volsheet", appauthor=False) / "kernels"


@cache
def _toolchain() -> str:
    """A digest of all that compiled code depends on. Every module that holds kernels imports this one."""
    digest = hashlib.sha256(
        f"{sys.version} {numba.__version__} {llvmlite.__version__} {np.__version__}".encode()
    )
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if f"from {__name__} import".encode() in source or path.name == "layout.py":
            digest.update(source)
    digest.update(Path(__file__).read_bytes())
    return digest.hexdigest()


def receipt(work: str) -> Path:
    """A file to say that `work` has filled the cache, for this code on this processor."""
    key = f"{_toolchain()} {work} {registry.cpu_target.target_context.codegen().magic_tuple()}"
    return cache_folder() / (hashlib.sha256(key.encode()).hexdigest()[:40] + ".done")


class DiskCache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self.name = name

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = f"{_toolchain()} {self.name} {signature} {codegen.magic_tuple()}"
        return cache_folder() / (hashlib.sha256(key.encode()).hexdigest()[:40] + ".kernel")

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading needs only the runtime. numba's own cache also readies the compiler, which takes half a second.
        rtsys.initialize(context)
        with suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        if not _may_compile.get():
            raise NotCached(self.name)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        payload = serialize.dumps(result._reduce())
        path = self._path(signature, result.codegen)
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                draft = Path(scratch, path.name)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)


class _OwnCallees(compiler.Compiler):
    """Makes each kernel call its own copies of its callees.

    numba optimises a callee again inside each caller, which may change the order of a sum, and then lets the
    copy that was loaded first stand in for all. The last digits would depend on what a process had run before.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        hand_over = library._finalize_final_module

        def make_private() -> None:
            # Callers get the copies as they were, so that the linker still merges those that come twice.
            library._finalized = True
            library._shared_module = library._get_module_for_linking().clone()
            library._finalized = False
            for callee in library._final_module.functions:
                if callee.linkage == llvm.Linkage.linkonce_odr:
                    callee.linkage = llvm.Linkage.internal
            hand_over()

        library._finalize_final_module = make_private
        return super().compile_extra(function)


def _cached(function: F, **options: Any) -> F:
    dispatcher = numba.njit(no_cfunc_wrapper=True, pipeline_class=_OwnCallees, **OPTIONS, **options)(function)
    dispatcher._cache = DiskCache(f"{function.__module__}.{function.__qualname__}")
    # Left alone, numba compiles a callee again for each different constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, names: template([*map(numba.types.unliteral, args)], names)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile on first use. It runs without the GIL, and has no reference counts, so it cannot allocate."""
    return _cached(function, nogil=True, _nrt=False)


def allocating(function: F) -> F:
    """A kernel that makes arrays."""
    return _cached(function, nogil=True, _nrt=True)


def routine(function: F) -> F:
    """A kernel that only other kernels call. With no wrapper for Python it compiles several times faster."""
    return _cached(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: F) -> F:
    """Compile into the body of each caller, so that a loop around it can vectorise."""
    return _cached(function, forceinline=True, no_cpython_wrapper=True, _nrt=False)


def compile_callback(source: str, signature: Any, namespace: dict[str, Any]) -> Any:
    """Compile generated source, which defines `generated`, to a C function; keep the result alive.

    Drivers call it by its `.address`, so they are compiled once for all formulas.
    """
    # Machine code is linked by function name, so two different kernels must never share one.
    name = "generated_" + hashlib.sha256(source.encode()).hexdigest()[:32]
    scope = dict(namespace)
    exec(compile(source.replace("def generated(", f"def {name}(", 1), f"<{name}>", "exec"), scope)
    callback = ccallback.CFunc(scope[name], sigutils.normalize_signature(signature), {}, dict(OPTIONS))
    callback._cache = DiskCache(name)
    callback.compile()
    return callback
