"""The settings of the samplers: the length of the run, the priors, and the constants of the adaptation."""

from dataclasses import replace

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from engine.data.numbers import parse_number
from engine.document.state import Document
from engine.estimate.mcmc.priors import FAMILIES, default_prior, parse_prior
from engine.estimate.method import (
    FIRST_ROUND,
    MOST_DOUBLINGS,
    Adaptation,
    Method,
)
from engine.message import msg
from engine.report import InputError
from gui.language import local_number
from gui.widgets.basic import Rows, label, named
from gui.widgets.choices import Choice
from gui.widgets.options import Controls

_LENGTHS = {True: msg("Until it converges (recommended)"), False: msg("A number of iterations that I give")}
_FAMILIES = {"normal": msg("normal"), "uniform": msg("uniform"), "exponential": msg("exponential")}
_ABOUT_LENGTH = msg(
    "The run starts with {first:,} iterations and doubles until the chains have converged, "
    "up to {most:,}. The limit is lower for a long series.",
    first=FIRST_ROUND,
    most=FIRST_ROUND << MOST_DOUBLINGS,
)


class RunSettings(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        form, method = Rows(self), document.method
        self.form = form
        self.length = Choice(msg("Length"), self._show_length, _ABOUT_LENGTH)
        self.length.offer(_LENGTHS, method.until_converged)
        form.add(msg("Length"), self.length)
        form.setRowVisible(self.length, method.name == "arwm-block")
        self.counts = Controls(Method, seed=None).present(method, document).add_to(form)
        self.counts["iterations"].showing(method.length)
        for key in ("iterations", "burn"):
            self.counts[key].setSingleStep(1000)
        self._show_length(method.until_converged)
        form.addRow(label(msg("Adaptation"), bold=True))
        self.constants = Controls(Adaptation).present(method.adaptation, document).add_to(form)

    def _show_length(self, until_converged: bool) -> None:
        for key in ("iterations", "burn"):
            self.form.setRowVisible(self.counts[key], not until_converged)

    def applied(self, method: Method) -> Method:
        counts = self.counts.entered()
        if self.length.value:
            counts |= {"iterations": None, "burn": method.burn if method.until_converged else Method.burn}
        return replace(method, adaptation=Adaptation(**self.constants.entered()), **counts)


class PriorRow:
    def __init__(self, name: str, usual: str, typed: str | None) -> None:
        self.name, prior = name, parse_prior(typed) if typed else None
        self.family = Choice(msg("Prior of {name}", name=name), self._show_family)
        self.family.offer(
            {None: msg("default: {usual}", usual=usual)} | {key: _FAMILIES.get(key, key) for key in FAMILIES},
            prior and prior.family,
        )
        self.family.setMinimumContentsLength(22)
        self.titles, self.fields = (label(), label()), (QLineEdit(), QLineEdit())
        self._show_family(self.family.value, prior.values if prior else ())

    def _show_family(self, name: str | None, values: tuple[float, ...] = ()) -> None:
        arguments, values = (FAMILIES[name].arguments, values or FAMILIES[name].example) if name else ((), ())
        for i, (title, field) in enumerate(zip(self.titles, self.fields, strict=True)):
            used = i < len(arguments)
            title.setText(arguments[i] if used else "")
            field.setText(local_number(f"{values[i]:.15g}") if used else "")
            named(field, f"{self.name} {title.text()}")
            field.setEnabled(used)

    def text(self) -> str:
        try:
            values = [repr(parse_number(field.text())) for field in self.fields if field.isEnabled()]
            return str(parse_prior(f"{self.family.value}({', '.join(values)})"))
        except InputError as refusal:
            raise InputError(msg("For {name}: {refusal}", name=self.name, refusal=refusal)) from None


def prior_rows(document: Document) -> list[PriorRow]:
    structure = document.structure
    typed = structure.spread(document.method.priors, msg("A prior"))
    free = [name for name in structure.names if name not in document.model.fix]
    return [PriorRow(name, str(default_prior(structure, name)), typed.get(name)) for name in free]


class PriorSettings(QWidget):
    def __init__(self, rows: list[PriorRow]) -> None:
        super().__init__()
        self.rows = rows
        grid = QGridLayout(self)
        about = msg(
            "Each prior is cut to the bounds and constraints. A prior that you choose is in the units of "
            "your data."
        )
        grid.addWidget(label(about, wrap=True, muted=True), 0, 0, 1, 6)
        for i, prior in enumerate(self.rows, start=1):
            cells = (
                label(prior.name),
                prior.family,
                prior.titles[0],
                prior.fields[0],
                prior.titles[1],
                prior.fields[1],
            )
            for j, cell in enumerate(cells):
                grid.addWidget(cell, i, j)
        grid.setRowStretch(len(self.rows) + 1, 1)

    def applied(self, method: Method) -> Method:
        return replace(method, priors={prior.name: prior.text() for prior in self.rows if prior.family.value})
