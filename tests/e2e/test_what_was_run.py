"""Results, `show` and the report describe the model that was fitted."""

import h5py
import numpy as np
import pandas as pd
import pytest
from les.report import main

from problems import make_problem
from runs import shown


def report_of(les):
    main([str(les.folder / "fit.h5"), "-o", str(les.folder / "report.html")])
    return (les.folder / "report.html").read_text()


def test_stability_on_overlapping_groups_names_the_lasso(les):
    problem = make_problem(sizes=(3,) * 20)
    problem.members[1].append(0)
    les("stability", *problem.write_csv(les.folder / "data.csv"), "--pairs", 2, "-o", "fit.h5")
    with h5py.File(les.folder / "fit.h5", "r+") as file:
        assert (file.attrs["penalty"], file.attrs["shape"]) == ("lasso", 0)
        file.attrs["penalty"], file.attrs["shape"] = "les", 2.0  # as the last release wrote
    assert "Stability selection by lasso on" in les("show", "fit.h5").stdout
    assert '"penalty": "lasso"' in les("show", "fit.h5", "--format", "json").stdout
    assert "lasso, since groups overlap" in report_of(les)


@pytest.mark.parametrize(("family", "ranking"), [("cox", "cv_c_index"), ("binomial", "cv_auc")])
def test_a_fit_without_features_has_the_null_models_figures(les, family, ranking):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.standard_normal((80, 6))).add_prefix("x")
    time, event = rng.exponential(size=80), 1 * (rng.random(80) < 0.6)
    outcome = {"y": time, "event": event} if family == "cox" else {"y": event}
    frame.assign(**outcome).to_csv(les.folder / "data.csv", index=False)
    options = ["--family", family, *["--event", "event"] * (family == "cox"), "--penalty", "lasso"]
    les("fit", "data.csv", *options, "--n-lambda", 8, "--folds", 4, "-o", "fit.h5")
    models = shown(les, "models").set_index("model").filter(like="cv_")
    assert models.loc["cv-1se"].equals(models.loc["no features"])
    of_folds = shown(les, "path")[ranking][0]
    assert of_folds != models.loc["cv-1se", ranking] == pytest.approx(0.5)
    row = report_of(les).split(">one-SE<")[1].split("</tr>")[0]
    assert ">0.5<" in row
