"""What each term means, for tooltips."""

import re

from engine.distributions import DISTRIBUTIONS

_TERMS = {
    "mu": "The constant of the mean: the average return, or with lags the intercept.",
    "phi": "How much of an earlier return carries into the mean.",
    "theta": "How much of an earlier shock carries into the mean.",
    "omega": "The constant of the variance. It sets the long-run level.",
    "alpha": "How strongly the variance reacts to a shock.",
    "beta": "How much of the earlier variance carries over.",
    "gamma": "Asymmetry between falls and rises; in GARCH-X, the weight of the regressor.",
    "delta": "The power of the volatility that the model follows. 2 is the variance.",
    "lambda": "The shape of the transform; in EWMA, the weight of the earlier variance.",
    "Return": "100 times the change in the logarithm of the price; or the column itself, if it holds returns.",
    "Residual": "The shock: the return less the model's mean.",
    "Variance": "The model's variance for the row, h, known from the rows before. Volatility is its square root.",
    "ln L": "The log-likelihood: how probable the data are under the model. Higher is better.",
    "AIC": "ln L with a penalty for each parameter. Among models of the same rows, lower is better.",
    "BIC": "Like AIC, with a larger penalty. Among models of the same rows, lower is better.",
    "Estimate": "The value that makes the data most probable.",
    "Std. error": "The estimate's uncertainty, from the curvature of ln L. It assumes the error distribution is right.",
    "Robust error": "A standard error that stays valid if the error distribution is wrong (the sandwich form).",
    "t": "The estimate's distance from zero, or from the value in the remark, in errors. "
    "Beyond about 2 either way, it differs.",
    "p": "The chance of so large a statistic if what is tested were true: for a parameter, that it is zero, or the "
    "value that the table names. Under 0.05 is called significant.",
    "Robust p": "The p that the verdict goes by. It holds where the usual one is too small: with changing volatility, "
    "heavy tails or few rows.",
    "95% low": "The estimate less 1.96 errors.",
    "95% high": "The estimate plus 1.96 errors.",
    "Remark": "Why a figure is missing or in doubt, or what it is tested against.",
    "Free parameters": "Those that are not fixed, less one for each equality constraint.",
    "Persistence": "The share of a shock to the variance that is left one row later. Near 1, shocks last long.",
    "Half-life": "The number of rows until half of a shock to the variance has gone.",
    "Long-run variance": "The variance that forecasts tend to, far ahead.",
    "Long-run volatility": "The square root of the long-run variance.",
    "Next variance": "The variance for the row after the last.",
    "Next volatility": "The square root of the next variance.",
    "Start-up": "How the first variance is set, since it has no row before it.",
    "Binding": "The bounds and constraints that the solution rests against.",
    "p_": "p_12 is the chance of moving from regime 1 to regime 2 in one row; p_11 that of staying in regime 1.",
    "Regime": "The most likely sequence of regimes (the Viterbi path).",
    "Smoothed": "The chance of this regime, given all the rows.",
    "Filtered": "The chance of this regime, given the rows up to this one.",
    "Predicted": "The chance of this regime, given the rows before this one.",
    "ln density": "The row's ln L if this regime held.",
    "Path score": "ln of the chance of the best sequence of regimes that ends in this one. It gives the Regime column.",
    "Duration": "How many rows the regime lasts, on average, once it begins.",
    "Share of time": "The average smoothed chance of the regime.",
    "SD": "The standard deviation of the draws: the parameter's uncertainty.",
    "HPD": "The shortest interval that holds this share of the posterior probability.",
    "ML estimate": "The maximum-likelihood estimate, for comparison.",
    "IACT": "The integrated autocorrelation time: how many draws are worth one independent draw.",
    "Effective draws": "The number of independent draws that the chains are worth. At least 100 are needed.",
    "R-hat": "Compares the halves of the chains by the ranks of their draws. Above 1.05 they have not converged.",
    "Acceptance": "The share of proposals that were accepted, after the burn-in.",
    "DIC": "The deviance information criterion. Among models of the same rows, lower is better.",
    "VaR": "Value at Risk: the loss that is exceeded with the chosen chance. Positive means money lost.",
    "ES": "Expected shortfall: the average loss when the VaR is exceeded.",
    "Annual volatility": "The square root of the variance times the rows in a year.",
    "Kurtosis": "The weight of the tails. It is 3 for normal data.",
    "Skewness": "Negative where large falls are more common than large rises.",
    "Likelihood ratio": "Twice the gain in ln L over the base model, where one model contains the other.",
    "Behind": "How far the BIC is above the best. Under 2 is no difference; over 6 is strong evidence.",
    "Kupiec": "Tests whether the number of breaches is right.",
    "Independence": "Tests whether a breach is more likely after another.",
    "Christoffersen": "Tests the number of breaches and their independence together.",
    "HMAE": "The mean of |1 - forecast / realized volatility|. Lower is better.",
    "HMSE": "The mean of (1 - forecast / realized volatility) squared. Lower is better.",
    "QLIKE": "A loss that punishes too low a forecast more than too high a one. Lower is better.",
    "Diebold-Mariano": "Negative where the first model's forecasts have the lower loss.",
    "RMSE": "The square root of the mean squared error, in the units of the series. Lower is better.",
    "MAE": "The mean absolute error, in the units of the series. Lower is better.",
    "MAPE": "The mean absolute error, in percent of the actual value. Lower is better.",
    "NMSE": "The mean squared error over the variance of the test rows. Lower is better.",
    "HAR": "A regression of ln volatility on its last value and its means over 5 and 22 rows.",
    "HAR with the net's inputs": "HAR, given all that the hybrid sees. If it does as well, the net adds nothing.",
    "GARCH rescaled": "GARCH's forecast, scaled so that its mean on the training rows is the target's.",
    "Random walk": "The forecast that nothing will change.",
    "GLAR": "A linear regression on the past of the series and of its regressors.",
    "ANN": "A small neural net on the same past values.",
    "GLARANN": "GLAR, plus a small neural net that forecasts GLAR's error from its past errors.",
    "Epochs": "Passes through the training rows.",
    "Validation loss": "The loss on rows that choose the epoch and the setting, but are not learnt from.",
    "Bias": "The mean estimate less the true value.",
    "Relative error": "The size of the bias, in percent of the true value.",
    "Coverage": "How often the 95% interval holds the true value, in percent. It should be near 95.",
    "Intervals": "How many of the estimates have an interval. One on a bound has none.",
    "F": "The variation between groups over that within them. Larger is stronger evidence of an effect.",
    "Partial eta squared": "The size of the effect, from 0 to 1.",
    "Start": "Type a value and the sheet recalculates. Solve tries it, and start values of its own too.",
    "Fixed": "A fixed parameter keeps its value when you solve.",
    "Min": "The lowest value allowed. Type >0 to leave out 0 itself, or clear the cell for no limit.",
    "Max": "The highest value allowed. Type <1 to leave out 1 itself, or clear the cell for no limit.",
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
