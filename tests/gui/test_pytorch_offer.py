"""The first Train on a computer with no PyTorch. tests/launch tries the download itself."""

import threading

import pytest

from engine.host import optional, pip, pytorch
from resources import EXAMPLE


class Download:
    """Stands for a build. It waits at 40% until it is stopped, or told how to end."""

    def __init__(self, size):
        self.size, self.begun, self.error, self.end = size, False, None, threading.Event()

    def install(self, watch):
        self.begun = True
        while not self.end.wait(0.01):
            if watch("Downloading torch, 191.8 MB", 0.4):
                raise pip.Stopped
        if self.error:
            raise self.error


@pytest.fixture
def builds(monkeypatch):
    monkeypatch.setattr(optional, "can_fetch_torch", lambda: True)
    made = [Download("200 MB"), Download("3 GB")]
    monkeypatch.setattr(pytorch, "builds", lambda: made)
    return made


@pytest.fixture
def page(user, builds):
    user.open(EXAMPLE)
    user.window.show_analysis("hybrid")
    page = user.window.analyses["hybrid"]
    page.trained = []
    page.pytorch.train = lambda: page.trained.append(True)
    user.click("Train", page)
    return page


def test_it_asks_shows_progress_stops_and_then_trains(user, page, builds):
    assert "200 MB" in page.pytorch.text.text() and not builds[0].begun
    user.click("Download and train", wait=False)
    user.qtbot.waitUntil(lambda: page.pytorch.text.text() == "Downloading torch, 191.8 MB: 40%")
    user.click("Stop the download")
    assert not page.trained and not page.pytorch.isVisible()
    builds[0].end.set()
    user.click("Train", page)
    user.click("Download and train")
    assert page.trained and not page.pytorch.isVisible()


def test_the_large_build_is_offered_but_never_fetched_unasked(user, page, builds):
    builds[0].error = pip.InstallError("The download failed.")
    for build in builds:
        build.end.set()
    user.click("Download and train")
    assert "The download failed." in (text := page.pytorch.text.text()) and "3 GB" in text
    assert not builds[1].begun and not page.trained
    user.click("Download that build")
    assert builds[1].begun and page.trained
