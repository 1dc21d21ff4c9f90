"""The strip that offers to download PyTorch at the first Train, and then shows how far that has come."""

from collections.abc import Callable
from functools import partial

from engine.host import optional, pip, pytorch
from engine.message import msg
from engine.report import Cancelled, InputError, Progress, Step
from gui.jobs import Jobs
from gui.language import tr
from gui.widgets.basic import Action
from gui.widgets.messages import Message

LANE = "pytorch"


def _fetch(build: pytorch.Build, progress: Progress) -> None:
    try:
        build.install(lambda stage, fraction: progress(Step(stage, fraction)))
    except pip.Stopped:
        raise Cancelled from None
    except pip.InstallError as error:
        raise InputError(str(error)) from None


class PyTorchOffer(Message):
    """`train` follows the download. Where it is of some use without PyTorch too, `without` titles that choice."""

    def __init__(self, jobs: Jobs, train: Callable[[], None], without: str = "") -> None:
        super().__init__()
        self.jobs, self.train, self._downloading = jobs, train, False
        self._decline: Action = (without, self._go_on) if without else (msg("Not now"), self.hide)
        jobs.progressed.connect(self._progressed)

    def train_or_offer(self) -> None:
        if self.jobs.busy(LANE):
            return
        if not optional.can_fetch_torch():
            self._go_on()
            return
        builds = pytorch.builds()
        text = msg(
            "Training needs PyTorch, a free library. It is a download of about {size}, needed only once.",
            size=builds[0].size,
        )
        self.say(text, "info", [(msg("Download and train"), partial(self._download, builds)), self._decline])

    def _go_on(self) -> None:
        self.hide()
        self.train()

    def _download(self, builds: list[pytorch.Build]) -> None:
        self.jobs.start(
            LANE, partial(_fetch, builds[0]), lambda _: self._go_on(), partial(self._failed, builds)
        )
        self.jobs.progressed.emit(LANE, Step(msg("Looking for the packages")))

    def _failed(self, builds: list[pytorch.Build], refusal: InputError) -> None:
        choices: list[Action] = [(msg("Try again"), partial(self._download, builds))]
        text = msg("PyTorch could not be installed. {refusal}", refusal=refusal)
        if others := builds[1:]:
            # It is many times as large, so it is never fetched unasked.
            text += msg(" Its build for graphics cards works too, but is about {size}.", size=others[0].size)
            choices.append((msg("Download that build"), partial(self._download, others)))
        self.say(text, "warning", [*choices, self._decline])

    def _progressed(self, lane: str, step: Step | None) -> None:
        """Every page that trains shows the one download."""
        if lane != LANE:
            return
        if step is None:
            self.hide()
        elif not self._downloading:
            # The button is made once: a click on one that is being replaced would be lost.
            self.say(step.stage, "info", [(msg("Stop the download"), partial(self.jobs.stop, LANE))])
        else:
            done = "…" if step.fraction is None else msg(": {fraction:.0%}", fraction=step.fraction)
            self.text.setText(tr(step.stage) + done)
        self._downloading = step is not None
