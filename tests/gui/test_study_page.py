import numpy as np
import openpyxl

from engine.document.analyses import is_current
from resources import EXAMPLE


def fields(user, name):
    return user.bench.document.analyses[name].report.fields


def test_a_solved_model_becomes_new_data(user, workbook):
    user.open(workbook)
    user.click("Solve")
    page, values = user.visit("simulate"), user.bench.document.solution.values
    assert fields(user, "simulate")["params"] == values and fields(user, "simulate")["similarity"] > 0.8
    user.click("Open as new data", page)
    document = user.bench.document
    assert document.source.simulated and document.dataset.column("True volatility").values.min() > 0


def test_recovery_is_stopped_goes_on_and_is_exported(user, workbook, tmp_path):
    user.open(workbook)
    user.click("Box-Cox preset", page := user.visit("recovery"))
    assert "Roughly" in page.time_estimate.text()
    user.bench.jobs.progressed.connect(
        stop := lambda lane, step: step and (step.fraction or 0) > 0.01 and user.bench.jobs.stop(lane)
    )
    user.click("Run", page)
    user.bench.jobs.progressed.disconnect(stop)
    assert 0 < (done := fields(user, "recovery")["tasks"]["finished"]) < 200
    user.click("Go on", page)
    assert fields(user, "recovery")["tasks"] == {"total": 200, "finished": 200, "resumed": done}
    user.will_choose(path := tmp_path / "study.xlsx")
    user.window.files.export()
    user.wait()
    assert openpyxl.load_workbook(path, read_only=True)["Recovery rows"].max_row == 201


def test_a_batch_of_the_examples_currencies(user):
    user.window.files.open_file(EXAMPLE)
    user.wait()
    user.click("Run", user.visit("batch"))
    results = fields(user, "batch")["results"]
    assert [result["name"] for result in results] == [c.name for c in user.bench.document.dataset.columns]


def test_anova_of_the_users_own_table(user, tmp_path):
    scores = np.random.default_rng(0).normal(size=40) + np.resize([0, 3], 40)
    (path := tmp_path / "scores.csv").write_text(
        "method,score\n" + "".join(f"{'AB'[i % 2]},{score}\n" for i, score in enumerate(scores))
    )
    user.open(path)
    user.visit("anova").set_option(factors=("method",))
    user.wait()
    assert is_current(user.bench.document, "anova") and fields(user, "anova")["effects"]["method"]["p"] < 1e-6
