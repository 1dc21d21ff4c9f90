import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from engine import Model
from engine.estimate.entry import series_of
from engine.estimate.problem import pose
from engine.formula import cache, layout, primitives
from engine.formula.equation import parse_equation
from engine.formula.kernels import variance_kernel

ROOT = Path(__file__).parents[2]
SOURCE = "def generated(stage, c, g, shared, own, stride, lo, hi):\n    return 0.5 * stage\n"


def call(source=SOURCE):
    callback = cache.compile_callback(source, primitives.KERNEL_SIGNATURE, vars(primitives))
    return callback.ctypes(6, None, None, None, None, 0, 0, 0)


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


def test_changed_helpers_or_versions_miss_the_cache(folder, monkeypatch):
    call()
    monkeypatch.setattr(cache, "_toolchain", lambda: "another")
    with cache.cached_only(), pytest.raises(cache.NotCached):
        call()


def test_no_typed_name_reaches_the_source():
    typed = variance_kernel(parse_equation("h = exit + quit*e[-1]^2 + lambda*h[-1]"))
    assert typed.source == variance_kernel(parse_equation("h = omega + alpha*e[-1]^2 + beta*h[-1]")).source


def test_kernels_release_the_gil():
    problem = pose(Model(), series_of(np.random.default_rng(0).normal(size=2_000_000)))
    work, seen = problem.likelihood.work, set()
    variances = work.own[layout.VARIANCE, work.lo : work.hi]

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
from engine.estimate.entry import series_of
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
