"""How long a sampler runs, and which figures a short run may state."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine import Model, sample
from engine.document.solving import lengthened, solve
from engine.document.state import Source
from engine.estimate.api import series_of
from engine.estimate.mcmc.posterior import sample_posterior
from engine.estimate.method import Method
from engine.estimate.reports.posterior import posterior_fields, posterior_notes, posterior_report
from engine.files.codec import converter
from engine.files.kinds import load
from engine.study.batch.report import batch_report

REGIMES, OPEN_ENDED = Model("zero", regimes=2), Method("arwm-block")


@pytest.fixture
def data(dem2gbp):
    return series_of(dem2gbp[:500])


def stop_at(stage, fraction):
    """Like the window's Stop, it stays pressed."""
    pressed = []

    def progress(step):
        if step.stage.startswith(stage) and step.fraction >= fraction:
            pressed.append(True)
        return bool(pressed)

    return progress


def table(report, title):
    return next((t for t in report.tables if t.title.startswith(title)), None)


def test_a_run_goes_on_until_it_converges_and_can_be_stopped_or_repeated(data, monkeypatch):
    whole = sample_posterior(REGIMES, data, OPEN_ENDED)
    assert whole.converged and 15_000 < whole.iterations < 240_000 and min(whole.ess.values()) >= 400
    said = f"That took {whole.iterations:,} iterations"
    assert any(said in n.text and "limit was 240,000" in n.text for n in posterior_notes(whole))

    monkeypatch.setenv("VOLSHEET_THREADS", "1")
    stopped = sample_posterior(REGIMES, data, OPEN_ENDED, stop_at("Sampling on to 30,000", 0))
    assert stopped.ending == "stopped" and OPEN_ENDED.continued(stopped.iterations) == OPEN_ENDED
    resumed = sample_posterior(REGIMES, data, OPEN_ENDED, resume=stopped.chains)
    np.testing.assert_array_equal(resumed.theta, whole.theta)

    # Run longer gives the run a length, with which a fresh run repeats it.
    longer = sample_posterior(REGIMES, data, OPEN_ENDED.continued(whole.iterations))
    first_half, _ = np.split(longer.theta, 2, axis=1)
    np.testing.assert_array_equal(first_half, whole.theta)


def test_an_easy_model_ends_with_its_first_round(dem2gbp):
    assert sample(Model(), dem2gbp).logliks.shape == (2, 10_000)


def test_a_given_length_and_the_published_sampler_do_not_go_on(data):
    assert Method("arwm").lengths() == [15_000]
    posterior = sample(REGIMES, data.y, iterations=15_000)
    assert posterior.iterations == 15_000 and min(posterior.ess.values()) < 400
    assert "Each chain ran for the set length of 15,000 iterations." in posterior.notes


def test_a_stored_length_is_a_given_one():
    assert converter().structure({"name": "mle", "iterations": 15_000}, Method) == Method()
    assert converter().structure({"name": "arwm-block", "iterations": 15_000}, Method).lengths() == [15_000]
    assert converter().structure(converter().unstructure(OPEN_ENDED), Method).until_converged


def test_chains_of_a_released_project_can_be_continued():
    document = load(Source(Path(__file__).parents[1] / "samples/project-1.volsheet"))
    old, longer = document.solution.chains[0].rows, lengthened(document)
    assert len(old) - 1 == document.method.iterations < longer.method.iterations
    rows = solve(longer, resume=document.solution.chains).chains[0].rows
    assert len(rows) - 1 == longer.method.iterations
    np.testing.assert_array_equal(rows[: len(old)], old)


def test_a_batch_gives_no_mean_from_a_handful_of_draws(dem2gbp):
    fields = posterior_fields(sample(Model(), dem2gbp, iterations=30))
    result = {"name": "a", "kind": "return", "best": None, "error": None, "warnings": [], "models": [fields]}
    rows = dict(batch_report(["GARCH"], [result], sampled=True).tables[0].rows)
    assert (rows["Converged"], rows["beta"], rows["    SD"]) == ("NO", None, None)


def test_the_limit_is_lower_for_long_series_and_the_report_names_it(data, monkeypatch):
    assert [OPEN_ENDED.lengths(rows)[-1] for rows in (5000, 20_000, 10**6)] == [240_000, 60_000, 15_000]
    monkeypatch.setattr("engine.estimate.method.MOST_WORK", 0)
    report = posterior_report(sample_posterior(replace(REGIMES, regimes=3), data, OPEN_ENDED))
    assert report.fields["sampling"] == {
        "iterations": 15_000,
        "burn": 5000,
        "limit": 15_000,
        "ending": "limit",
    }
    assert "have not converged" in report.notes[0].text and "fewer regimes" in report.notes[0].text
    assert any("15,000 iterations, which is the limit" in note.text for note in report.notes)


def assert_no_interval(report):
    assert not report.fields["converged"] and report.fields["dic"] is None
    assert all(own["hpd95"] == own["hpd99"] == (None, None) for own in report.fields["posterior"].values())
    assert {cell for row in table(report, "Posterior").rows for cell in row[3:7]} == {None}
    assert dict(table(report, "Fit").rows)["DIC"] == "too few effective draws"
    assert not table(report, "The long run") and not any("95%" in note.text for note in report.notes)
    assert not any("95%" in trace.name for chart in report.charts for trace in chart.traces)


@pytest.mark.parametrize(
    ("method", "stop"),
    [(OPEN_ENDED, 0.2), (Method("arwm", iterations=60, burn=20), 2)],
    ids=["stopped in the burn-in", "a short run"],
)
def test_a_handful_of_draws_gives_no_figures(data, method, stop):
    posterior = sample_posterior(REGIMES, data, method, progress := stop_at("Sampling", stop))
    report = posterior_report(posterior, progress)
    assert_no_interval(report)
    assert all(math.isnan(figures["p_11"]) for figures in (posterior.mean, posterior.sd))
    assert set(report.fields["std_errors"].values()) == {None} and report.fields["regimes"] is None
    assert {cell for row in table(report, "Posterior").rows for cell in row[1:3]} == {None}
    assert not table(report, "Regimes")
    assert report.notes[0].remedy == "run longer" and report.notes[1].text.startswith("No mean, SD, interval")


def test_some_dozens_of_effective_draws_give_means_but_no_intervals(dem2gbp):
    posterior = sample(Model(), dem2gbp, iterations=1500, burn=1000)
    report = posterior_report(posterior)
    assert 20 < min(posterior.ess.values()) < 100
    assert_no_interval(report)
    assert report.fields["posterior"]["beta"]["mean"] == pytest.approx(0.8, abs=0.06)
    assert report.notes[1].text.startswith("No interval or DIC")


@pytest.mark.parametrize("stop", [("Sampling", 0.9), ("Summing up", 0.03)])
def test_after_a_stop_no_long_run_interval_comes_from_a_few_draws(dem2gbp, stop):
    posterior = sample_posterior(Model(), series_of(dem2gbp), OPEN_ENDED, progress := stop_at(*stop))
    report = posterior_report(posterior, progress)
    assert posterior.converged and not table(report, "The long run")
    assert not any("95% probability" in note.text for note in report.notes)
    assert "95% band" not in [trace.name for chart in report.charts for trace in chart.traces]
    assert "left out, because of the Stop" in report.notes[-1].text
