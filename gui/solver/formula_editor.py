"""The dialog in which a variance formula is typed, with its equation and its mistakes shown as it grows."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase, QKeyEvent, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QDialogButtonBox, QFrame, QLabel, QPlainTextEdit, QTextEdit, QWidget

from engine.document import edits
from engine.document.state import Document
from engine.formula.equation import Equation
from engine.formula.notation import typeset
from engine.formula.parser import FormulaError
from engine.model.restrictions import constraints_of
from engine.report import InputError, listing
from gui import theme
from gui.widgets import Form, label, row
from gui.workbench import Workbench

_HELP = """<table cellspacing="3">
<tr><td>Left side</td><td><code>h &nbsp; LN(h) &nbsp; SQRT(h) &nbsp; h^(...)</code></td></tr>
<tr><td>The row before</td><td><code>h[-1]</code> variance, <code>e[-1]</code> shock,
 <code>z[-1]</code> standardised shock, <code>y[-1]</code> return</td></tr>
<tr><td>Other columns</td><td><code>x &nbsp; x[-1] &nbsp; x2[-1]</code> &nbsp; You choose them in the panel.</td></tr>
<tr><td>Functions</td><td><code>ABS SQRT LN EXP MIN MAX IF MANLY BOXCOX MODULUS YEOJOHNSON</code>,
 and <code>EABS</code> for E|z|</td></tr>
<tr><td>Any other name &nbsp;</td><td>becomes a parameter.</td></tr></table>"""


def equation_html(equation: Equation) -> str:
    body = f"{typeset(equation.left)} = {typeset(equation.right)}"
    return f"<span style=\"font-family: Cambria, 'Times New Roman', serif; font-size: large\">{body}</span>"


class FormulaText(QPlainTextEdit):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (
            event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
            and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        ):
            event.ignore()  # As in Excel, Enter finishes the formula.
        else:
            super().keyPressEvent(event)

    def mark(self, start: int, end: int) -> None:
        mistake = QTextEdit.ExtraSelection()
        mistake.cursor = self.textCursor()
        mistake.cursor.setPosition(start)
        mistake.cursor.setPosition(end, QTextCursor.MoveMode.KeepAnchor)
        mistake.format.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        mistake.format.setUnderlineColor(theme.accent("problem"))
        mistake.format.setBackground(theme.tint("problem"))
        self.setExtraSelections([mistake] if end > start else [])


class FormulaEditor(Form):
    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, "Variance formula")
        self.bench = bench
        self.before = bench.document.structure
        self.text = FormulaText(self.before.equation.text, tabChangesFocus=True)
        self.text.setAccessibleName("Variance formula")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.moveCursor(QTextCursor.MoveOperation.End)
        self.equation = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText, margin=10)
        self.equation.setFrameShape(QFrame.Shape.StyledPanel)
        self.parameters = label(wrap=True)
        sides = row(self.text, self.equation)
        sides.setStretch(0, 1)
        sides.setStretch(1, 1)
        self.arrange(sides, self.parameters, QLabel(_HELP, wordWrap=True))
        self.resize(860, 380)
        self.text.textChanged.connect(self._check)
        self._check()

    def _edited(self) -> Document:
        return edits.with_formula(self.bench.document, " ".join(self.text.toPlainText().split("\n")))

    def _check(self) -> None:
        self.text.mark(0, 0)
        self.message.hide()
        try:
            self._describe(self._edited())
        except InputError as mistake:
            self.message.say(mistake)
            if isinstance(mistake, FormulaError):
                typed = self.text.toPlainText()
                indent = len(typed) - len(typed.lstrip())
                self.text.mark(indent + mistake.start, indent + mistake.end)
        self.equation.setEnabled(self.message.isHidden())
        self.choices.button(QDialogButtonBox.StandardButton.Ok).setEnabled(self.message.isHidden())

    def _describe(self, document: Document) -> None:
        structure = document.structure
        names = structure.equation.parameters
        self.equation.setText(equation_html(structure.equation))
        listed = [name + " (new)" * (name not in self.before.equation.parameters) for name in names]
        first = {structure.in_regime(name, 0) for name in names}
        kept = [c.text for c in constraints_of(document.model, structure) if not first.isdisjoint(c.names)]
        self.parameters.setText(
            f"Parameters: {listing(listed, most=40) or 'none'}.\n"
            f"Constraints kept: {listing(kept, most=20) or 'none'}. You can change them in the panel."
        )

    def apply(self) -> None:
        changed = self._edited()
        self.bench.edit(lambda _: changed)
