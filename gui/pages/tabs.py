"""The analyses' pages. One that is not listed here gets the usual page, made from its options."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget

from engine.document.options import SPECS
from gui.pages.analysis.arma import ArmaPage
from gui.pages.analysis.compare import BestPage, ModelsPage
from gui.pages.analysis.forecast import ForecastPage
from gui.pages.analysis.page import AnalysisPage
from gui.pages.hybrid.saved import SavedPage
from gui.pages.hybrid.training import LevelsPage, VolatilityPage
from gui.pages.study.factorial import FactorialPage
from gui.pages.study.pages import AnovaPage, BatchPage, RecoveryPage, SimulatePage
from gui.shell.file_actions import FileActions
from gui.widgets.basic import Tabs
from gui.workbench import Workbench

_SPECIAL: dict[str, type[AnalysisPage]] = {
    "compare": ModelsPage,
    "ranking": BestPage,
    "arma": ArmaPage,
    "forecast": ForecastPage,
    "hybrid": VolatilityPage,
    "glar": LevelsPage,
    "predict": SavedPage,
    "simulate": SimulatePage,
    "recovery": RecoveryPage,
    "factorial": FactorialPage,
    "batch": BatchPage,
    "anova": AnovaPage,
}


def analysis_pages(bench: Workbench, files: FileActions) -> dict[str, AnalysisPage]:
    return {name: _SPECIAL.get(name, AnalysisPage)(bench, files, spec) for name, spec in SPECS.items()}


def grouped(pages: Mapping[str, AnalysisPage]) -> dict[str, QWidget]:
    """By the title of the window's tab. Those that share one get inner tabs."""
    groups: dict[str, dict[str, QWidget]] = {}
    for page in pages.values():
        groups.setdefault(page.spec.page or page.spec.title, {})[page.spec.tab or page.spec.title] = page
    return {
        title: Tabs(title, group) if len(group) > 1 else next(iter(group.values()))
        for title, group in groups.items()
    }
