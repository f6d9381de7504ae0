"""The guided search on a signal that enters late: the difference of two near-copies."""

import numpy as np
import pandas as pd
import pytest

from runs import one_warning, shown, stored

GUIDED = ("--search", "guided")


def write_late_signal(les, family="gaussian", n=400, p=40, early=0.0):
    """Returns the arguments of a fit. `early` is the effect of a feature that enters at once."""
    rng = np.random.default_rng(5)
    x, difference = rng.standard_normal((n, p)), rng.standard_normal(n)
    x[:, 1] = x[:, 0] + 0.02 * difference
    eta = difference + early * x[:, 2]
    outcomes = {
        "gaussian": {"y": eta + 0.5 * rng.standard_normal(n)},
        "binomial": {"y": 1 * (2 * eta > rng.logistic(size=n))},
        "poisson": {"y": rng.poisson(np.exp(eta / 2))},
        "cox": {"y": rng.exponential(np.exp(-eta)), "event": 1 * (rng.random(n) < 0.8)},
    }
    pd.DataFrame(x).add_prefix("x").assign(**outcomes[family]).to_csv(les.folder / "data.csv", index=False)
    return ["fit", "data.csv", "--family", family, *["--event", "event"] * (family == "cox"), "-o", "fit.h5"]


@pytest.mark.parametrize(
    ("family", "rule", "early", "ranks"),
    [
        ("gaussian", "cv", 0, 1),
        ("gaussian", "bic", 0.3, 2),
        ("binomial", "holdout", 0.3, 3),
        ("poisson", "cv-1se", 0, 1),
        ("cox", "ebic", 0.3, 1),
    ],
)
def test_a_small_path_is_walked_to_its_end(les, family, rule, early, ranks):
    fit = [*write_late_signal(les, family, p=12, early=early), "--choose", rule, "--folds", 3]
    fit += ["--holdout-fraction", 0.3] * (rule == "holdout")
    run = les(*fit, *GUIDED, ranks=ranks)
    assert "ended its paths early" not in run.stderr
    ours = stored(les, "model/coef")
    assert ours[1] > 10
    les(*fit, "--alpha", repr(float(shown(les, "search")["shape"][0])))
    np.testing.assert_allclose(ours[:2], stored(les, "model/coef")[:2], rtol=0.02)


def test_one_path_scouts_for_the_others_on_larger_data(les):
    fit = [*write_late_signal(les, "poisson", n=5200, p=50, early=0.3), "--choose", "bic"]
    fit += ["--penalty", "sparse-group-lasso", "--mix", "0.2,0.5"]
    les(*fit, *GUIDED)
    assert list(shown(les, "search")["stop"]) == ["grid-end", "grid-end"]
    assert stored(les, "model/coef")[1] > 10
    les(*fit, *GUIDED, "--drop", "x1")
    assert list(shown(les, "search")["stop"]) == ["grid-end", "past-best"]


@pytest.mark.parametrize("rule", ["cv", "bic"])
def test_a_cut_path_that_found_nothing_is_warned_of(les, rule):
    hasty = [*GUIDED, "--patience", 9, "--folds", 3, "--choose", rule]
    assert "--search grid" in one_warning(les(*write_late_signal(les), *hasty), "ended its paths early")
    assert "ended its paths early" not in les(*write_late_signal(les, early=1), *hasty).stderr
