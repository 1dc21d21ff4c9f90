"""What each term means, for tooltips."""

import re

from engine.distributions import DISTRIBUTIONS
from engine.message import msg

_TERMS = {
    "mu": msg("The constant of the mean: the average return, or with lags the intercept."),
    "phi": msg("How much of an earlier return carries into the mean."),
    "theta": msg("How much of an earlier shock carries into the mean."),
    "omega": msg("The constant of the variance. It sets the long-run level."),
    "alpha": msg("How strongly the variance reacts to a shock."),
    "beta": msg("How much of the earlier variance carries over."),
    "gamma": msg("Asymmetry between falls and rises; in GARCH-X, the weight of the regressor."),
    "delta": msg("The power of the volatility that the model follows. 2 is the variance."),
    "lambda": msg("The shape of the transform; in EWMA, the weight of the earlier variance."),
    "Return": msg(
        "100 times the change in the logarithm of the price; or the column itself, if it holds returns."
    ),
    "Residual": msg("The shock: the return less the model's mean."),
    "Variance": msg(
        "The model's variance for the row, h, known from the rows before. Volatility is its square root."
    ),
    "ln L": msg("The log-likelihood: how probable the data are under the model. Higher is better."),
    "AIC": msg("ln L with a penalty for each parameter. Among models of the same rows, lower is better."),
    "BIC": msg("Like AIC, with a larger penalty. Among models of the same rows, lower is better."),
    "HQ": msg("Hannan-Quinn: like AIC, with a penalty between AIC's and BIC's. Lower is better."),
    **dict.fromkeys(
        ("AIC per row", "BIC per row", "HQ per row"),
        msg("The criterion divided by the number of rows, as EViews prints it. EViews calls BIC Schwarz."),
    ),
    "Estimate": msg("The value that makes the data most probable."),
    "Std. error": msg(
        "The estimate's uncertainty, from the curvature of ln L. It assumes the error distribution is right."
    ),
    "Robust error": msg(
        "A standard error that stays valid if the error distribution is wrong (the sandwich form)."
    ),
    "t": msg(
        "The estimate's distance from zero, or from the value in the remark, in errors. Beyond about "
        "2 either way, it differs."
    ),
    "p": msg(
        "The chance of so large a statistic if what is tested were true: for a parameter, that it is "
        "zero, or the value that the table names. Under 0.05 is called significant."
    ),
    "Robust p": msg(
        "The p that the verdict goes by. It holds where the usual one is too small: with changing "
        "volatility, heavy tails or few rows."
    ),
    "95% low": msg("The estimate less 1.96 errors."),
    "95% high": msg("The estimate plus 1.96 errors."),
    "Remark": msg("Why a figure is missing or in doubt, or what it is tested against."),
    "Free parameters": msg("Those that are not fixed, less one for each equality constraint."),
    "Persistence": msg(
        "The share of a shock to the variance that is left one row later. Near 1, shocks last long."
    ),
    "Half-life": msg("The number of rows until half of a shock to the variance has gone."),
    "Long-run variance": msg("The variance that forecasts tend to, far ahead."),
    "Long-run volatility": msg("The square root of the long-run variance."),
    "Next variance": msg("The variance for the row after the last."),
    "Next volatility": msg("The square root of the next variance."),
    "Start-up": msg("How the first variance is set, since it has no row before it."),
    "Binding": msg("The bounds and constraints that the solution rests against."),
    "p_": msg(
        "p_12 is the chance of moving from regime 1 to regime 2 in one row; p_11 that of staying in regime 1."
    ),
    "Regime": msg("The most likely sequence of regimes (the Viterbi path)."),
    "Smoothed": msg("The chance of this regime, given all the rows."),
    "Filtered": msg("The chance of this regime, given the rows up to this one."),
    "Predicted": msg("The chance of this regime, given the rows before this one."),
    "ln density": msg("The row's ln L if this regime held."),
    "Path score": msg(
        "ln of the chance of the best sequence of regimes that ends in this one. It gives the Regime column."
    ),
    "Duration": msg("How many rows the regime lasts, on average, once it begins."),
    "Share of time": msg("The average smoothed chance of the regime."),
    "SD": msg("The standard deviation of the draws: the parameter's uncertainty."),
    "HPD": msg("The shortest interval that holds this share of the posterior probability."),
    "ML estimate": msg("The maximum-likelihood estimate, for comparison."),
    "IACT": msg("The integrated autocorrelation time: how many draws are worth one independent draw."),
    "Effective draws": msg(
        "The number of independent draws that the chains are worth. At least 100 are needed."
    ),
    "R-hat": msg(
        "Compares the halves of the chains by the ranks of their draws. Above 1.05 they have not converged."
    ),
    "Acceptance": msg("The share of proposals that were accepted, after the burn-in."),
    "DIC": msg("The deviance information criterion. Among models of the same rows, lower is better."),
    "VaR": msg("Value at Risk: the loss that is exceeded with the chosen chance. Positive means money lost."),
    "ES": msg("Expected shortfall: the average loss when the VaR is exceeded."),
    "Annual volatility": msg("The square root of the variance times the rows in a year."),
    "AC": msg("Autocorrelation: how closely a row follows the one so many lags before it."),
    "PAC": msg("Partial autocorrelation: the same, once the rows in between are allowed for."),
    "Q": msg("The Ljung-Box statistic of all lags up to this one. Changing volatility makes it too large."),
    "KPSS": msg("Tests that the series is stationary. Unlike ADF, a small p speaks against that."),
    "Nyblom": msg("Tests that all the parameters stay the same throughout the sample."),
    "Kurtosis": msg("The weight of the tails. It is 3 for normal data."),
    "Skewness": msg("Negative where large falls are more common than large rises."),
    "Likelihood ratio": msg(
        "Twice the gain in ln L over the base model, where one model contains the other."
    ),
    "Behind": msg("How far the BIC is above the best. Under 2 is no difference; over 6 is strong evidence."),
    "Kupiec": msg("Tests whether the number of breaches is right."),
    "Independence": msg("Tests whether a breach is more likely after another."),
    "Christoffersen": msg("Tests the number of breaches and their independence together."),
    "HMAE": msg("The mean of |1 - forecast / realized volatility|. Lower is better."),
    "HMSE": msg("The mean of (1 - forecast / realized volatility) squared. Lower is better."),
    "QLIKE": msg("A loss that punishes too low a forecast more than too high a one. Lower is better."),
    "Diebold-Mariano": msg("Negative where the first model's forecasts have the lower loss."),
    "RMSE": msg("The square root of the mean squared error, in the units of the series. Lower is better."),
    "MAE": msg("The mean absolute error, in the units of the series. Lower is better."),
    "MAPE": msg("The mean absolute error, in percent of the actual value. Lower is better."),
    "NMSE": msg("The mean squared error over the variance of the test rows. Lower is better."),
    "HAR": msg("A regression of ln volatility on its last value and its means over 5 and 22 rows."),
    "HAR with the net's inputs": msg(
        "HAR, given all that the hybrid sees. If it does as well, the net adds nothing."
    ),
    "GARCH rescaled": msg("GARCH's forecast, scaled so that its mean on the training rows is the target's."),
    "One step": msg("Each row is forecast from the actual row before it. EViews calls this static."),
    "Dynamic": msg("Every row is forecast from the last row that was fitted."),
    "Random walk": msg("The forecast that nothing will change."),
    "GLAR": msg("A linear regression on the past of the series and of its regressors."),
    "ANN": msg("A small neural net on the same past values."),
    "GLARANN": msg("GLAR, plus a small neural net that forecasts GLAR's error from its past errors."),
    "Epochs": msg("Passes through the training rows."),
    "Validation loss": msg(
        "The loss on rows that choose the epoch and the setting, but are not learnt from."
    ),
    "Bias": msg("The mean estimate less the true value."),
    "Relative error": msg("The size of the bias, in percent of the true value."),
    "Coverage": msg("How often the 95% interval holds the true value, in percent. It should be near 95."),
    "Intervals": msg("How many of the estimates have an interval. One on a bound has none."),
    "F": msg("The variation between groups over that within them. Larger is stronger evidence of an effect."),
    "Partial eta squared": msg("The size of the effect, from 0 to 1."),
    "Start": msg("Type a value and the sheet recalculates. Solve tries it, and start values of its own too."),
    "Fixed": msg("A fixed parameter keeps its value when you solve."),
    "Min": msg("The lowest value allowed. Type >0 to leave out 0 itself, or clear the cell for no limit."),
    "Max": msg("The highest value allowed. Type <1 to leave out 1 itself, or clear the cell for no limit."),
}
_SHAPES = {shape.name: shape.about for dist in DISTRIBUTIONS.values() for shape in dist.shapes}


def meaning(term: str) -> str:
    """`alpha2`, `nu_1` and `Smoothed 2` mean what their stems do."""
    stem = (
        "p_"
        if re.fullmatch(r"p_\d\d", term)
        else "HPD"
        if term.startswith("HPD")
        else term.rstrip("0123456789_ ")
    )
    return _TERMS.get(term) or _TERMS.get(stem) or _SHAPES.get(re.sub(r"_\d$", "", term), "")
