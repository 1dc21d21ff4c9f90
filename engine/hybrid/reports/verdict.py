"""Does a net beat its benchmarks? Said plainly, whichever way it falls."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

from engine.analysis.checks.hypotheses import LossComparison
from engine.message import joined, msg
from engine.report import Cell, Floats, Note, listing, shown

COMPARISON_HEADERS = (msg("Diebold-Mariano"), "p", msg("Robust p"))


def loss_comparisons(losses: Mapping[str, Floats], subject: str) -> dict[str, LossComparison]:
    return {key: LossComparison.of(losses[subject], loss) for key, loss in losses.items() if key != subject}


def comparison_cells(test: LossComparison | None) -> tuple[Cell, ...]:
    return (None,) * 3 if test is None else (test.stat, test.p, shown(test.robust_p, "p"))


def comparison_fields(found: Mapping[str, LossComparison]) -> dict[str, dict[str, float]]:
    return {key: asdict(test) for key, test in found.items()}


def verdict(
    subject: str, losses: Mapping[str, Floats], titles: Mapping[str, str], measure: str
) -> Iterator[Note]:
    """`losses` are row by row, on the same test rows."""
    name, found, count = titles[subject], loss_comparisons(losses, subject), len(losses[subject])
    best = min(losses, key=lambda key: losses[key].mean())
    beaten = [titles[key] for key, test in found.items() if test.is_decided and test.stat < 0]
    ahead = [titles[key] for key, test in found.items() if test.is_decided and test.stat > 0]
    undecided = [key for key, test in found.items() if not test.is_decided]
    # A few forecasts near zero give a benchmark so wild a QLIKE that the test has no power.
    wild = [titles[key] for key in undecided if losses[key].mean() > 10 * losses[subject].mean()]
    level = [titles[key] for key in undecided if titles[key] not in wild]
    if best != subject:
        yield Note(
            msg(
                "{name} does not win. On the {count:,} test rows, {title} has the lowest {measure}.",
                name=name,
                count=count,
                title=titles[best],
                measure=measure,
            ),
            "warning",
        )
    elif level:
        yield Note(
            msg(
                "{name} has the lowest {measure} on the {count:,} test rows, but its lead could be chance.",
                name=name,
                measure=measure,
                count=count,
            )
        )
    else:
        yield Note(
            msg(
                "{name} wins: on the {count:,} test rows its {measure} is lower than that of every rival.",
                name=name,
                count=count,
                measure=measure,
            )
        )
    parts = (
        msg("it is better than {beaten}", beaten=listing(beaten)) * bool(beaten),
        msg("it is worse than {ahead}", ahead=listing(ahead)) * bool(ahead),
        msg("it cannot be told from {level}", level=listing(level)) * bool(level),
    )
    if any(parts):
        yield Note(
            msg(
                "By robust Diebold-Mariano tests at 5%, {findings}.",
                findings=joined("; ", filter(None, parts)),
            )
        )
    if wild:
        yield Note(
            msg(
                "The loss of {wild} is over ten times as large, and too erratic for that test.",
                wild=listing(wild),
            )
        )
