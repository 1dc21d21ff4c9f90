"""The search over ARMA orders."""

from engine.message import msg
from gui.pages.analysis.compare import SearchPage
from gui.widgets.basic import row


class ArmaPage(SearchPage):
    def lay_out(self) -> None:
        buttons = self.run_button(msg("Run")), self.stop, self.use_button()
        self.arrange(row(*self.controls.in_line(*self.controls), None, *buttons))
