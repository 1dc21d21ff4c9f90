"""Compiling with numba, through a disk cache that cannot serve stale or damaged code.

numba's own cache misses a changed callee in another file, needs each function's source on disk, and trusts
what it reads. Here a file's name covers all that the kernel is made from, the versions and the processor; its
content carries a checksum; and any trouble with it means only that the kernel is compiled again.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
import platformdirs
from numba.core import caching, ccallback, compiler, extending, registry, serialize, sigutils
from numba.core.runtime import rtsys

from engine.compiler.processors import compile_for_a_common_processor

F = TypeVar("F", bound=Callable[..., Any])
# Fusing a multiply with an add is the only liberty taken: other fast-math flags assume away NaN.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_may_compile = ContextVar("may_compile", default=True)
_PACKAGE = __name__.partition(".")[0]
SHIPPED = Path(__file__).with_name("compiled")
"""Only a bundle has this folder: kernels that were compiled when it was built."""

if SHIPPED.is_dir():
    compile_for_a_common_processor()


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
    versions = (sys.version_info[:3], numba.__version__, llvmlite.__version__, np.__version__)
    return f"{versions} {hashlib.sha256(Path(__file__).read_bytes()).hexdigest()}"


def _home(value: Any) -> ModuleType | None:
    """The module of ours that defines `value`, if that is a module, a kernel, an intrinsic or a named tuple."""
    compiled = isinstance(value, registry.CPUDispatcher | extending._Intrinsic)
    if compiled or (isinstance(value, type) and issubclass(value, tuple)):
        value = sys.modules.get(value.__module__)
    ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == _PACKAGE
    return value if ours else None


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | np.number | np.ndarray)


@cache
def _ingredients(module: ModuleType) -> str:
    """A digest of a module's source, and of all that it has imported which a kernel can use.

    It follows the objects themselves, so it does not matter what their files are called, or where they lie.
    """
    digest = hashlib.sha256(module.__name__.encode() + Path(inspect.getfile(module)).read_bytes())
    for value in [*vars(module).values()]:
        if _is_constant(value):
            digest.update(repr(value.tolist() if isinstance(value, np.ndarray) else value).encode())
        elif (home := _home(value)) not in (None, module):
            digest.update(_ingredients(home).encode())
    return digest.hexdigest()


def _file_name(key: str, ending: str) -> str:
    triple, processor, features = registry.cpu_target.target_context.codegen().magic_tuple()
    system = triple.rstrip("0123456789.")  # macOS adds its version, which changes nothing in the code.
    whole = f"{_toolchain()} {system} {processor} {features} {key}"
    return hashlib.sha256(whole.encode()).hexdigest()[:40] + ending


def receipt(work: str) -> Path:
    """A file to say that `work` has filled the cache, for this code on this processor."""
    paths = Path(inspect.getfile(sys.modules[_PACKAGE])).parent.rglob("*.py")
    sources = sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in paths)
    name = _file_name(f"{work} {sources}", ".done")
    return SHIPPED / name if (SHIPPED / name).exists() else cache_folder() / name


class DiskCache(caching.NullCache):
    def __init__(self, name: str, module: ModuleType) -> None:
        self.name, self.module = name, module

    def _file_name(self, signature: Any) -> str:
        return _file_name(f"{_ingredients(self.module)} {self.name} {signature}", ".kernel")

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading needs only the runtime. numba's own cache also readies the compiler, which takes half a second.
        rtsys.initialize(context)
        name = self._file_name(signature)
        for folder in (SHIPPED, cache_folder()):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                if stored[:32] == hashlib.sha256(stored[32:]).digest():
                    return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        if not _may_compile.get():
            raise NotCached(self.name)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        payload = serialize.dumps(result._reduce())
        path = cache_folder() / self._file_name(signature)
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
    dispatcher._cache = DiskCache(function.__qualname__, sys.modules[function.__module__])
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

    `namespace` holds the globals of a module. Drivers call the result by its `.address`, so they are compiled
    once for all formulas.
    """
    # Machine code is linked by function name, so two different kernels must never share one.
    name = "generated_" + hashlib.sha256(source.encode()).hexdigest()[:32]
    scope = dict(namespace)
    exec(compile(source.replace("def generated(", f"def {name}(", 1), f"<{name}>", "exec"), scope)
    callback = ccallback.CFunc(scope[name], sigutils.normalize_signature(signature), {}, dict(OPTIONS))
    callback._cache = DiskCache(name, sys.modules[namespace["__name__"]])
    callback.compile()
    return callback
