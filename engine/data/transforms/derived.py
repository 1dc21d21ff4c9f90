"""A new column from a formula of the others, such as `([Kurs Jual] + [Kurs Beli]) / 2` or `Close[-1]`."""

import re

import numpy as np

from engine.data.dataset import Column, Dataset
from engine.data.transforms.reshape import with_column
from engine.formula.expression import leaves, series, simplify
from engine.formula.parser import MAX_LENGTH, FormulaError, Parser
from engine.message import msg
from engine.report import Floats, InputError, listing, suggestion


def reference(name: str) -> str:
    """How a formula names a column."""
    return f"[{name}]"


def with_formula_column(dataset: Dataset, name: str, formula: str) -> Dataset:
    return with_column(dataset, name, formula_values(dataset, formula))


def formula_values(dataset: Dataset, formula: str) -> Floats:
    """A row that lacks any value that the formula uses is missing in the new column too."""
    from engine.compiler.tape import evaluate, record

    text, columns = _with_plain_names(dataset, formula.strip().removeprefix("="))
    parser = Parser(text, is_series=lambda word: word.casefold() in columns)
    node = parser.comparison()
    parser.finish()
    for unknown in leaves("parameter", node):
        names = [column.name for column in dataset.columns]
        raise InputError(
            msg(
                "The formula uses '{unknown}', which is not a column.{suggestion} The columns are {names}.",
                unknown=unknown,
                suggestion=suggestion(unknown, names),
                names=listing(map(reference, names), most=30),
            )
        )
    used = leaves("series", node)
    if not used or any(lag < 0 for _, lag in used):
        raise InputError(
            msg("The formula must use a column, on the same row or on an earlier one as in [Close][-1].")
        )
    inputs = np.column_stack(
        [_lagged(dataset.column(columns[word.casefold()].name).values, lag) for word, lag in used]
    )
    values = evaluate(record([simplify(node)], [series(*pair) for pair in used]), inputs)[:, 0]
    values[np.isnan(inputs).any(axis=1)] = np.nan
    if not np.isfinite(values).any():
        raise InputError(
            msg("The formula gives no number on any row. Look for a division by 0, or LN of a negative.")
        )
    return np.where(np.isfinite(values), values, np.nan)


def _with_plain_names(dataset: Dataset, formula: str) -> tuple[str, dict[str, Column]]:
    """Names in square brackets may hold any character, so they are swapped for plain ones before parsing."""
    if len(formula) > MAX_LENGTH:
        raise FormulaError(
            msg("The formula is longer than {max_length:,} characters. Shorten it.", max_length=MAX_LENGTH)
        )
    columns = {column.name.casefold(): column for column in dataset.columns}
    by_reference = {
        reference(column.name).casefold(): (i, column) for i, column in enumerate(dataset.columns)
    }

    def plain(match: re.Match[str]) -> str:
        if match[0].casefold() not in by_reference:
            dataset.column(match[0][1:-1])
            raise InputError(msg("Write the column's name, not its letter, in {match}.", match=match[0]))
        index, column = by_reference[match[0].casefold()]
        columns[word := f"column{index}_"] = column
        return f" {word}"

    known = "|".join(
        map(re.escape, sorted((reference(c.name) for c in dataset.columns), key=len, reverse=True))
    )
    return re.sub(rf"{known}|\[(?![-+\s]*\d+\s*\])[^\[\]]*\]", plain, formula, flags=re.IGNORECASE), columns


def _lagged(values: Floats, lag: int) -> Floats:
    return np.r_[np.full(lag, np.nan), values][: len(values)]
