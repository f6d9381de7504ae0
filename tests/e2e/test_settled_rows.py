"""A small level whose only case, count or event is held out, which makes its coefficient infinite."""

import numpy as np
import pandas as pd
import pytest

from problems import write_folds
from runs import one_warning, shown, stored

N, SMALL = 240, 6
FAMILIES = [("binomial", 1), ("poisson", 2), ("cox", 3)]


def sites(family, small="z", flipped=False):
    """Row 0 alone has the outcome among the first rows, which make up the small site; or alone lacks it."""
    rng = np.random.default_rng(6)
    frame = pd.DataFrame(rng.standard_normal((N, 5))).add_prefix("x")
    eta = frame["x0"] - 0.7 * frame["x1"]
    frame["site"] = np.resize(["b", "c", "d", "c", "b"], N)
    frame.loc[: SMALL - 1, "site"] = small
    if family == "cox":
        frame["y"], frame["event"] = rng.exponential(np.exp(-eta)), 1 * (rng.random(N) < 0.7)
        if flipped:
            frame.loc[1 : SMALL - 1, "y"] = frame["y"].min() * np.arange(1, SMALL) / SMALL
            frame.loc[0, "y"] = frame["y"].median()
    else:
        frame["y"] = rng.poisson(np.exp(eta / 2)) if family == "poisson" else 1 * (eta > rng.logistic(size=N))
    frame.loc[: SMALL - 1, "event" if family == "cox" else "y"] = 1 * ((np.arange(SMALL) == 0) != flipped)
    return frame


def arguments(les, frame, family, name="data.csv"):
    frame.to_csv(les.folder / name, index=False)
    event = ["--event", "event"] * (family == "cox")
    return [name, "--family", family, *event, "--unpenalized", "site", "--penalty", "lasso", "--n-lambda", 12]


@pytest.mark.parametrize(
    ("family", "ranks", "small", "flipped"),
    [*((*one, "z", False) for one in FAMILIES), ("binomial", 1, "a", True), ("cox", 1, "a", True)],
)
def test_cross_validation_is_as_with_the_level_merged(les, family, ranks, small, flipped):
    frame = sites(family, small, flipped)
    folds = ["--fold-ids", write_folds(les.folder / "folds.txt", np.arange(N) % 6), "-o", "fit.h5"]
    les("fit", *arguments(les, frame.replace({"site": {small: "b"}}), family), *folds)
    mean, error, null = (stored(les, name) for name in ("path/cv_mean", "path/cv_se", "null/cv_deviance"))
    run = les("fit", *arguments(les, frame, family), *folds, team=ranks)
    assert "left out of the fold's deviance" in one_warning(run, "Fold 0 has no finite")
    assert stored(les, "path/cv_mean").min() < mean.min() + error[mean.argmin()]
    assert stored(les, "path/cv_se")[-1] < 1.5 * error[-1]
    assert stored(les, "null/cv_deviance") < null + error[mean.argmin()]


@pytest.mark.parametrize(("family", "ranks"), FAMILIES)
def test_a_holdout_deviance_is_that_of_the_other_levels(les, family, ranks):
    frame = sites(family)
    held_out = frame.index % 3 == 0
    fit = ["fit", *arguments(les, frame[~held_out], family), "--holdout", "held.csv", "-o", "fit.h5"]
    errors = []
    for rows in (held_out, held_out & (frame["site"] != "z")):
        frame[rows].to_csv(les.folder / "held.csv", index=False)
        les(*fit, team=ranks)
        errors.append([*stored(les, "path/holdout_error"), stored(les, "null/holdout_deviance")])
    np.testing.assert_allclose(*errors, rtol=1e-9)


def test_no_split_is_swamped(les):
    frame = sites("binomial")
    options = ["--splits", 8, "--choose", "bic", "-o", "fit.h5"]
    deviances = []
    for rows in (frame.replace({"site": {"z": "b"}}), frame):
        les("splits", *arguments(les, rows, "binomial"), *options)
        deviances.append(shown(les, "replicates")["deviance"])
    assert (stored(les, "test_rows") == 0).any()
    np.testing.assert_allclose(*deviances, atol=0.15)
