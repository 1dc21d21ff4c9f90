"""The settings of every analysis, each under the analysis's name."""

from dataclasses import dataclass, field

from engine.analysis.options import BacktestOptions, CheckOptions, ForecastOptions, GridOptions
from engine.hybrid.options import GlarOptions, HybridOptions, PredictOptions


@dataclass(frozen=True)
class AnalysisOptions:
    checks: CheckOptions = field(default_factory=CheckOptions)
    ranking: GridOptions = field(default_factory=GridOptions)
    forecast: ForecastOptions = field(default_factory=ForecastOptions)
    backtest: BacktestOptions = field(default_factory=BacktestOptions)
    hybrid: HybridOptions = field(default_factory=HybridOptions)
    glar: GlarOptions = field(default_factory=GlarOptions)
    predict: PredictOptions = field(default_factory=PredictOptions)
