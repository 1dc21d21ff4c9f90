"""Training the two kinds of hybrid, and forecasting with a saved net, as analyses."""

from engine.analysis.spec import Inputs, Spec, Uses, prepare
from engine.hybrid.options import GlarOptions, HybridOptions, Net, PredictOptions
from engine.message import msg
from engine.report import InputError, Progress, Report


def _hybrid(given: Inputs, progress: Progress) -> tuple[Report, tuple[Net, ...]]:
    from engine.hybrid.reports.volatility import hybrid

    prepare([given.model], progress)
    return hybrid(given.dataset, given.selection, given.model, given.options, given.method.seed, progress)


def _glar(given: Inputs, progress: Progress) -> tuple[Report, tuple[Net, ...]]:
    from engine.hybrid.reports.levels import glar

    return glar(given.dataset, given.selection, given.options, given.method.seed, progress)


def _predict(given: Inputs, progress: Progress) -> Report:
    from engine.hybrid.reports.saved import predict

    if given.net is None:
        raise InputError(msg("There is no net yet. Train one, or load an .onnx file."))
    return predict(given.dataset, given.selection, given.net, progress)


# Training can take hours, so after a reload it waits to be asked.
SPECS = (
    Spec(
        name="hybrid",
        title=msg("Hybrid"),
        order=200,
        uses=Uses.SERIES | Uses.MODEL | Uses.SEED,
        options=HybridOptions,
        run=_hybrid,
        manual="hybrid.md#volatility-garch-lstm",
        tab=msg("Volatility: GARCH-LSTM"),
        waiting=msg(
            "Press Train. The Solver panel's model is fitted to the first rows, and a neural net learns to improve "
            "on its forecast. Both then meet simple rivals on the last rows, which neither has seen."
        ),
        rerun_on_new_data=False,
    ),
    Spec(
        name="glar",
        title=msg("Levels"),
        order=210,
        uses=Uses.SERIES | Uses.SEED,
        options=GlarOptions,
        run=_glar,
        manual="hybrid.md#levels-glar-ann-and-glarann",
        page=msg("Hybrid"),
        tab=msg("Levels: GLARANN"),
        waiting=msg(
            "Press Train to forecast the level of the panel's series, such as a monthly exchange rate: by a linear "
            "model (GLAR), by a neural net (ANN), and by both together (GLARANN)."
        ),
        rerun_on_new_data=False,
    ),
    Spec(
        name="predict",
        title=msg("Saved net"),
        order=220,
        uses=Uses.SERIES | Uses.NET,
        options=PredictOptions,
        run=_predict,
        manual="hybrid.md#saved-nets",
        page=msg("Hybrid"),
        tab=msg("Saved nets"),
    ),
)
