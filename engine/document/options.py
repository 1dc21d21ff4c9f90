"""The settings of every analysis, each under the analysis's name."""

from dataclasses import dataclass, field

from engine.analysis.options import BacktestOptions, CheckOptions, ForecastOptions, GridOptions
from engine.hybrid.options import GlarOptions, HybridOptions, PredictOptions
from engine.study.options import (
    AnovaOptions,
    BatchOptions,
    FactorialOptions,
    RecoveryOptions,
    SimulateOptions,
)


@dataclass(frozen=True)
class AnalysisOptions:
    checks: CheckOptions = field(default_factory=CheckOptions)
    ranking: GridOptions = field(default_factory=GridOptions)
    forecast: ForecastOptions = field(default_factory=ForecastOptions)
    backtest: BacktestOptions = field(default_factory=BacktestOptions)
    hybrid: HybridOptions = field(default_factory=HybridOptions)
    glar: GlarOptions = field(default_factory=GlarOptions)
    predict: PredictOptions = field(default_factory=PredictOptions)
    simulate: SimulateOptions = field(default_factory=SimulateOptions)
    recovery: RecoveryOptions = field(default_factory=RecoveryOptions)
    factorial: FactorialOptions = field(default_factory=FactorialOptions)
    batch: BatchOptions = field(default_factory=BatchOptions)
    anova: AnovaOptions = field(default_factory=AnovaOptions)
