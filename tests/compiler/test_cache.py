import importlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import engine
from engine import Model
from engine.compiler import cache, primitives, processors
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model.likelihood import program_of
from engine.model.structure import structure_of

ROOT = Path(__file__).parents[2]
SOURCE = "def generated(stage, c, g, memory, places, lo, hi):\n    return 0.5 * stage\n"


def call(source=SOURCE):
    callback = cache.compile_callback(source, primitives.KERNEL_SIGNATURE, vars(primitives))
    return callback.ctypes(6, None, None, None, None, 0, 0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLSHEET_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_kernel_is_compiled_once(folder):
    assert call() == 3
    with cache.cached_only():
        assert call() == 3
        with pytest.raises(cache.NotCached):
            call(SOURCE.replace("0.5", "1.5"))


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:900] + b"?!" + b[902:]]
)
def test_a_damaged_file_is_replaced(folder, damage):
    call()
    (stored,) = folder.iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert call() == 3
    with cache.cached_only():
        assert call() == 3


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file where the folder should be")
    assert call() == 3


def test_changed_versions_miss_the_cache(folder, monkeypatch):
    call()
    monkeypatch.setattr(cache, "_toolchain", lambda: "another")
    with cache.cached_only(), pytest.raises(cache.NotCached):
        call()


MODULES = {
    "any_numbers": "ONE = 1\n",
    "any_table": "TEN = 10\n",
    "any_tuple": "import typing\nclass Pair(typing.NamedTuple):\n    a: int\n    b: int\n",
    "any_callee": f"from {cache.__name__} import routine\n@routine\ndef more(x):\n    return x + 100\n",
    "any_caller": f"""
import {cache.__name__} as cache
from . import any_table
from .any_callee import more
from .any_numbers import ONE
from .any_tuple import Pair
@cache.kernel
def total(pair):
    return more(ONE + any_table.TEN + pair.a)
""",
}


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [
        ("ONE = 1", "ONE = 2", 1112),
        ("= 10", "= 20", 1121),
        ("+ 100", "+ 200", 1211),
        ("a: int\n    b", "b: int\n    a", 2111),
    ],
)
def test_a_change_in_any_file_that_a_kernel_uses_is_seen(folder, tmp_path, monkeypatch, old, new, answer):
    monkeypatch.setattr(engine, "__path__", [*engine.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def total(old="", new=""):
        for name, source in MODULES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
        importlib.invalidate_caches()
        try:
            caller = importlib.import_module("engine.any_caller")
            return caller.total(caller.Pair(1000, 2000))
        finally:
            for name in MODULES:
                del sys.modules[f"engine.{name}"], vars(engine)[name]

    assert total() == 1111
    with cache.cached_only():
        assert total() == 1111
    assert total(old, new) == answer


def test_shipped_kernels_need_no_compiling_and_no_cache(folder, tmp_path, monkeypatch):
    call()
    cache.receipt("all").touch()
    monkeypatch.setattr(cache, "SHIPPED", folder.rename(tmp_path / "shipped"))
    with cache.cached_only():
        assert call() == 3
    assert cache.receipt("all").exists() and not folder.exists()


HASWELL = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"


@pytest.mark.parametrize("lacking", ["", *HASWELL.split()])
def test_a_processor_that_lacks_any_instruction_gets_the_baseline(monkeypatch, lacking):
    features = {name: name != lacking for name in HASWELL.split()}
    monkeypatch.setattr(processors.llvm, "get_host_cpu_features", lambda: features)
    assert processors.common_processors() == (["generic"] if lacking else ["x86-64-v3", "generic"])


def test_no_typed_name_reaches_the_source():
    def sources(text):
        return [each.kernel.source for each in program_of(structure_of(Model(variance=text))).passes]

    typed = sources("h = exit + quit*print[-1] + lambda*h[-1]; print = e^2")
    assert typed == sources("h = omega + alpha*q[-1] + beta*h[-1]; q = e^2")


def test_kernels_release_the_gil():
    problem = pose(Model(), series_of(np.random.default_rng(0).normal(size=2_000_000)))
    variances, seen = problem.likelihood.calculation.values("h"), set()

    def overwrite():
        for omega in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6) * 3:
            variances[:] = 0
            problem.likelihood.value(np.array([0, omega, 0.1, 0.8]))

    worker = threading.Thread(target=overwrite)
    worker.start()
    while worker.is_alive():
        # The first row written and the last not yet: this thread runs in the middle of a kernel.
        seen.add((variances[0] != 0, variances[-1] != 0))
    assert (True, False) in seen


ON_THIS_PROCESSOR = """
import numpy as np
from engine import Model
from engine.estimate.api import series_of
from engine.estimate.problem import pose
problem = pose(Model(variance="egarch", dist="t"), series_of(np.random.default_rng(0).standard_t(5, 3000)))
value, gradient = problem.likelihood.value_and_gradient(problem.start)
print(value, *gradient)
"""


def test_a_plainer_processor_gets_its_own_kernels_and_the_same_answer(folder):
    def answer(**processor):
        command = [sys.executable, "-c", ON_THIS_PROCESSOR]
        return np.array(subprocess.check_output(command, cwd=ROOT, env=os.environ | processor).split(), float)

    here, files = answer(), len([*folder.iterdir()])
    np.testing.assert_allclose(answer(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=""), here, rtol=1e-10)
    assert len([*folder.iterdir()]) == 2 * files


def test_loaded_kernels_give_every_digit_that_freshly_compiled_ones_gave(folder):
    command = [sys.executable, "main.py", "fit", "tests/samples/dem2gbp.csv", "--json"]
    fresh, loaded = (subprocess.check_output(command, cwd=ROOT) for _ in range(2))
    assert json.loads(fresh)["std_errors"] == json.loads(loaded)["std_errors"]
