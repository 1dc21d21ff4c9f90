"""The real pip against a package index of our own, on this computer."""

import http.server
import sys
import threading
from functools import partial

import pytest

from engine.host import pip, pytorch


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        # Hanging up without a word is what a bad connection does.
        if not self.path.startswith("/broken"):
            super().do_GET()


@pytest.fixture
def index(tmp_path, wheels, make_wheel, monkeypatch):
    make_wheel(tmp_path / "served/cpu/torch", "torch", "2.13.0+cpu", size=2_000_000)
    (tmp_path / "served/ordinary").mkdir()
    handler = partial(Quiet, directory=tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("PIP_INDEX_URL", f"{address}/ordinary")
        monkeypatch.setenv("PIP_TARGET", str(tmp_path / "installed"))
        monkeypatch.setenv("VOLSHEET_TORCH_INDEX", f"{address}/cpu")
        yield address
        server.shutdown()


def test_the_build_for_processors_comes_with_its_size_and_progress(index, tmp_path):
    seen = []
    pytorch.builds("linux")[0].install(lambda *step: seen.append(step))
    assert (tmp_path / "installed/torch.py").exists()
    fraction = None if pip.missing([pip.WITH_PROGRESS]) else 1.0
    assert ("Downloading torch, 2.0 MB", fraction) in seen


def test_a_download_can_be_stopped(index, tmp_path):
    with pytest.raises(pip.Stopped):
        pip.install(["torch", "--index-url", f"{index}/cpu"], lambda stage, _: "Downloading" in stage)
    assert not (tmp_path / "installed").exists()


def test_a_bad_connection_is_not_taken_for_a_missing_wheel(index):
    with pytest.raises(pip.InstallError, match="Check the connection") as caught:
        pip.install(["torch", "--index-url", f"{index}/broken"], lambda *_: None)
    assert not isinstance(caught.value, pip.NoWheel)


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (
            "ERROR: Could not install packages due to an OSError: [Errno 28] No space left on device",
            "disk is full",
        ),
        (
            "ERROR: Could not install packages due to an OSError: [WinError 5] Access is denied",
            "other copies",
        ),
        (
            "WARNING: Retrying (Retry(total=1, connect=None)) after connection broken by 'ReadTimeoutError'\n"
            "ERROR: No matching distribution found for onnxruntime>=1.20",
            f"No ready-made onnxruntime was found for Python 3.{sys.version_info.minor}",
        ),
        ("ERROR: something new", "something new"),
    ],
)
def test_the_true_cause_is_named(said, cause):
    assert cause in str(pip.diagnosis(said))
