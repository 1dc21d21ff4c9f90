"""A catalogue entry or a typed formula with a model's options written into its lines.

So an option needs no code of its own anywhere else: the sheet, the export and the forecasts see only lines.
"""

from dataclasses import replace
from functools import lru_cache

from engine.message import msg
from engine.model.catalogue import Entry
from engine.model.mean import Mean
from engine.model.spec import Model
from engine.report import InputError, listing

IN_MEAN = {"sd": "SQRT(h)", "variance": "h", "log": "LN(h)"}
TRANSFORMS = {"modulus": msg("modulus"), "yeojohnson": "Yeo-Johnson", "manly": "Manly"}
PREMIUMS = {
    "sd": msg("On the volatility"),
    "variance": msg("On the variance"),
    "log": msg("On the log variance"),
}


def option_settings(model: Model) -> dict[str, str]:
    """The options in use, as rows of a table of settings."""
    lags = {0: msg("The same row"), Model.x_lag: ""}
    rows = {
        msg("Risk premium"): PREMIUMS.get(model.in_mean or "", ""),
        msg("Transform"): TRANSFORMS.get(model.transform or "", ""),
        msg("Variance targeting"): msg("yes") if model.targeting else "",
        msg("Regressors read on"): lags.get(model.x_lag, msg("{count} rows before", count=model.x_lag)),
    }
    return {title: setting for title, setting in rows.items() if setting}


@lru_cache(maxsize=256)
def with_targeting(entry: Entry) -> Entry:
    """The intercept becomes a derived value that puts the steady level at the sample variance (Engle and Mezrich, 1996)."""
    if entry.target is None:
        raise InputError(
            msg(
                "Variance targeting needs a model whose level can be written down, and {title} is not one. Turn it "
                "off, or type a line such as omega = AVERAGE(e^2)*(1 - alpha - beta).",
                title=entry.title,
            )
        )
    return replace(
        entry,
        title=msg("{title} (variance targeting)", title=entry.title),
        formula=f"omega = {entry.target}\n{entry.formula}",
        constraints=tuple(text for text in entry.constraints if "omega" not in text),
        start={name: value for name, value in entry.start.items() if name != "omega"},
        long_run=None,
    )


@lru_cache(maxsize=256)
def with_mean(entry: Entry, mean: Mean, in_mean: str | None, transform: str | None) -> Entry:
    """Lags of the return in the mean are transformed as the return is."""
    _check(entry, in_mean, transform)

    def of(lagged: str) -> str:
        return f"{transform.upper()}({lagged}, kappa)" if transform else lagged

    terms = {"mu": "mu"} if mean.constant else {}
    terms |= {f"phi{lag}": f"phi{lag}*{of(f'y[-{lag}]')}" for lag in range(1, mean.ar + 1)}
    terms |= {f"theta{lag}": f"theta{lag}*e[-{lag}]" for lag in range(1, mean.ma + 1)}
    terms |= {"premium": f"premium*{IN_MEAN[in_mean]}"} if in_mean else {}
    for name in {*terms, *["kappa"] * bool(transform)}.intersection(entry.equation.parameters) - {"mu"}:
        raise InputError(
            msg("{name} is a parameter of the chosen mean or errors. Choose another name.", name=name)
        )
    title = msg("{title}-in-mean", title=entry.title) if in_mean else entry.title
    return replace(
        entry,
        title=msg("{title} of {kind} returns", title=title, kind=TRANSFORMS[transform])
        if transform
        else title,
        formula=f"{of('y')} = {' + '.join([*terms.values(), 'e'])}\n{entry.formula}",
        start={**entry.start, **{name: 0 for name in terms if name != "mu"}},
        assumes_percent=entry.assumes_percent or bool(transform),
    )


def _check(entry: Entry, in_mean: str | None, transform: str | None) -> None:
    for choice, choices in ((in_mean, IN_MEAN), (transform, TRANSFORMS)):
        if choice is not None and choice not in choices:
            raise InputError(
                msg(
                    "There is no option '{choice}'. Choose from {choices}.",
                    choice=choice,
                    choices=listing(choices),
                )
            )
    if entry.equation.mean:
        raise InputError(
            msg(
                "The formula has a mean of its own. Type the risk premium or the transform into that line, or remove it."
            )
        )
