"""The dialog in which a model's lines are typed, with their equations and mistakes shown as they grow."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontDatabase, QKeyEvent, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QDialogButtonBox, QFrame, QLabel, QPlainTextEdit, QTextEdit, QWidget

from engine.document.sheet.layout import Sheet
from engine.document.sheet.typed_formulas import with_typed_formula
from engine.document.state import Document
from engine.formula.equation import Equation, regressor_name
from engine.formula.lines import line_texts
from engine.formula.notation import typeset_line
from engine.formula.parser import FormulaError
from engine.message import msg, plain
from engine.model.restrictions import constraints_of
from engine.report import InputError, listing
from gui import theme
from gui.widgets.basic import Rows, label, named, row, scrolling
from gui.widgets.messages import Form
from gui.workbench import Workbench

_HELP = {
    msg("The variance"): plain("h = ...    LN(h) = ...    SQRT(h) = ...    h^(...) = ..."),
    msg("The row before"): msg(
        "The variance is h[-1], the shock e[-1], the standardised shock z[-1], and the return y[-1]."
    ),
    msg("Other data"): msg("Write x, x[-1] or x2[-1], and choose their columns in the panel."),
    msg("A mean"): plain("y = mu + k*SQRT(h) + e    MODULUS(y, kappa) = mu + e"),
    msg("A column or a value"): plain("q = rho*q[-1] + e[-1]^2    q[0] = 1    w = AVERAGE(e^2)*(1 - a - b)"),
    msg("Several rows"): plain("AVERAGE(y[-22:-1])    SUM(e[-5:-1]^2)    VAR(y[-5:-1])"),
    msg("Weights by lag"): plain("w[i] = a*EXP(-b*i)    h = omega + SUM(w*e[-250:-1]^2)"),
    msg("A measurement"): plain("LN(x) = zeta + delta*LN(h) + NOISE(sigma_u)"),
    msg("Your own lnL"): plain("lnL = -LN(2*h)/2 - SQRT(2)*ABS(z)"),
    msg("Functions"): plain("ABS  SQRT  LN  EXP  MIN  MAX  IF  GAMMALN  MANLY  BOXCOX  MODULUS  YEOJOHNSON"),
    msg("Constants"): plain("EABS = E|z|    ENEG = E[z²; z<0]"),
    msg("Cells"): msg("Or type it as the formula bar shows it: = omega + alpha*D6^2 + beta*E6"),
}


def equation_html(equation: Equation) -> str:
    body = "<br>".join(map(typeset_line, equation.lines))
    return f"<span style=\"font-family: Cambria, 'Times New Roman', serif; font-size: large\">{body}</span>"


class FormulaText(QPlainTextEdit):
    finished = Signal()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.finished.emit()
        else:
            self.insertPlainText("\n")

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
        super().__init__(parent, msg("The model's formulas"))
        self.bench, self.before = bench, bench.document.structure
        self.text = FormulaText("\n".join(self.before.equation.texts), tabChangesFocus=True)
        named(self.text, msg("The model's formulas"))
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.moveCursor(QTextCursor.MoveOperation.End)
        self.equation = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText, margin=10)
        self.equation.setAlignment(Qt.AlignmentFlag.AlignTop)
        typeset = scrolling(self.equation)
        typeset.setFrameShape(QFrame.Shape.StyledPanel)
        self.read_as, self.parameters = label(wrap=True, bold=True), label(wrap=True)
        sides = row(self.text, typeset)
        sides.setStretch(0, 1)
        sides.setStretch(1, 1)
        reminders = Rows()
        for title, text in _HELP.items():
            reminders.addRow(label(title, muted=True), label(text, wrap=True))
        reminders.setVerticalSpacing(2)
        hint = msg("One formula to a line, in any order. Any name that no line defines becomes a parameter.")
        self.arrange(label(hint, wrap=True), sides, self.read_as, self.parameters, reminders)
        self.resize(960, 580)
        self.text.finished.connect(self.accept)
        self.text.textChanged.connect(self._check)
        self._check()

    def _edited(self) -> Document:
        document, shown = self.bench.document, self.bench.preview
        sheet = shown.sheet if shown else Sheet(document.dataset, document.selection)
        return with_typed_formula(document, sheet, self._typed)

    @property
    def _typed(self) -> str:
        return self.text.toPlainText().strip()

    def _check(self) -> None:
        self.text.mark(0, 0)
        self.message.hide()
        self.read_as.hide()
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
        listed = [
            name if name in self.before.equation.parameters else msg("{name} (new)", name=name)
            for name in names
        ]
        first = {structure.in_regime(name, 0) for name in names}
        kept = [c.text for c in constraints_of(document.model, structure) if not first.isdisjoint(c.names)]
        columns = (f"{regressor_name(i)} = '{name}'" for i, name in enumerate(document.selection.x))
        read_as = ", ".join([structure.equation.on_one_line, *columns])
        self.read_as.setText(msg("Read as") + f":  {read_as}")
        self.read_as.setVisible(structure.equation.texts != line_texts(self._typed))
        self.parameters.setText(
            msg(
                "Parameters: {listed}.\nConstraints kept: {kept}. You can change them in the panel.",
                listed=listing(listed, most=40) or msg("none"),
                kept=listing(kept, most=20) or msg("none"),
            )
        )

    def apply(self) -> None:
        changed = self._edited()
        self.bench.edit(lambda _: changed)
