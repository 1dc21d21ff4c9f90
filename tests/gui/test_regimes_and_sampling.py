import numpy as np
import pytest

from gui.charts.deck import ChartDeck
from gui.pages.report_view import TableView


def test_two_regimes_are_solved_shaded_and_in_the_sheet(user, workbook):
    user.open(workbook)
    user.pick(user.panel.model.regimes, "2, switching")
    user.click("Solve")
    assert user.loglik > -1000 and user.panel.parameters.names[-2:] == ("p_11", "p_22")
    columns = {column.name: column.values[1:] for column in user.window.sheet.table.sheet.columns}
    np.testing.assert_allclose(columns["Smoothed 1"] + columns["Smoothed 2"], 1)
    mixed = sum(columns[f"Predicted {k}"] * columns[f"Variance {k}"] for k in (1, 2))
    np.testing.assert_allclose(columns["Variance"], mixed)
    assert user.window.sheet.volatility.chart.traces[-1].style == "shade"
    user.click("See results")
    assert "Transition matrix" in [view.table.title for view in user.window.results.findChildren(TableView)]
    assert not user.window.grab().isNull()


def test_a_chain_is_started_stopped_and_continued(user, workbook):
    user.open(workbook)
    user.pick(user.panel.method, "Bayesian: ARWM, as published")
    user.click("Options")
    options = user.dialog
    options.run.counts["iterations"].setValue(1000)
    user.click("OK", options)
    assert "burn-in" in options.message.text.text()
    options.run.counts["iterations"].setValue(40_000)
    user.pick(options.priors.rows[2].family, "beta")
    user.click("OK", options)
    assert user.bench.document.method.priors == {"alpha": "beta(2, 2)"}

    user.click("Solve", wait=False)
    live = user.window.sheet.search
    user.qtbot.waitUntil(
        lambda: bool(live.charts[0].subject) and live.charts[0].traces[-1].x[-1] > 300, timeout=120_000
    )
    assert "accepted" in live.views[0].title.text()
    user.click("Stop")
    stopped = user.bench.document.solution.chains[0].rows.copy()
    assert 300 < len(stopped) < 40_000

    user.click("Run longer", user.panel)
    solution = user.bench.document.solution
    assert (
        len(solution.chains[0].rows) == 40_001 and solution.converged and not user.bench.document.out_of_date
    )
    np.testing.assert_array_equal(solution.chains[0].rows[: len(stopped)], stopped)
    assert solution.values["alpha"] == pytest.approx(0.17, abs=0.02)
    user.click("See results")
    deck = user.window.results.findChild(ChartDeck)
    user.pick(deck.subject, "beta")
    assert [view.chart.title.partition(",")[0] for view in deck.views] == [
        "Trace",
        "Histogram",
        "Autocorrelation",
    ]
    assert not deck.grab().isNull()


def test_the_block_sampler_runs_until_it_converges_unless_a_length_is_given(user, workbook):
    user.open(workbook)
    user.click("Options")
    user.click("OK", user.dialog)
    user.pick(user.panel.method, "Bayesian: ARWM, block")
    user.click("Solve")
    assert user.bench.document.solution.report.fields["sampling"]["ending"] == "converged"

    user.click("Options")
    run = user.dialog.run
    assert run.length.currentText().startswith("Until it converges") and run.counts["iterations"].isHidden()
    user.pick(run.length, "A number of iterations that I give")
    assert not run.counts["iterations"].isHidden()
    run.counts["iterations"].setValue(5040)
    user.click("OK", user.dialog)
    user.click("Solve")
    assert len(user.bench.document.solution.chains[0].rows) == 5041
    user.click("See results")
    (posterior,) = (
        v.table for v in user.window.results.findChildren(TableView) if v.table.title == "Posterior"
    )
    assert posterior.rows[0][1:7] == (None,) * 6

    user.click("Options")
    user.pick(user.dialog.run.length, "Until it converges (recommended)")
    user.click("OK", user.dialog)
    assert user.bench.document.method.until_converged
