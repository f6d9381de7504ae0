"""Cox and Poisson fits with every penalty, rule and command, judged by losses that are written in Python."""

import shutil

import les as package
import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from bench.certificate import Fits
from bench.duals import PENALTIES
from checks import assert_certified, design_of, listed, read
from outcomes import harrell, make_outcome
from problems import ROOT
from runs import assert_identical, table

pytestmark = pytest.mark.parametrize("family", ["cox", "poisson"])
SHORT = ("--n-lambda", 8, "--lambda-min-ratio", 0.03, "-o", "fit.h5")
WIDE = {"n": 50, "sizes": (7, 1, 12, 3, 5) * 6}


def mean_deviance(outcome, link):
    """For each row, or for each event."""
    loss = outcome.loss()
    return 2 * loss.value(link) / (loss.shares @ loss.events)


@pytest.mark.parametrize(
    ("penalty", "shape", "ranks"),
    [*((penalty, WIDE, 1) for penalty in PENALTIES), ("les", {}, 3), ("group-lasso", WIDE, 2)],
)
def test_every_convex_penalty_is_certified(les, tmp_path, family, penalty, shape, ranks):
    outcome = make_outcome(family, **shape)
    options = ("--penalty", penalty, "--choose", "none", "--ranks-per-fit", ranks)
    les("fit", *outcome.write(tmp_path / "data.csv"), *options, *SHORT, ranks=ranks)
    fits = assert_certified(tmp_path / "fit.h5", outcome.problem, **outcome.terms)
    assert fits.coef[0].nnz == 0 < fits.coef[1].nnz
    deviances = [2 * len(link) * outcome.loss().value(link) for link in outcome.links(fits)]
    np.testing.assert_allclose(read(tmp_path / "fit.h5", "path/rss"), deviances, rtol=1e-8)


def test_overlapping_groups_are_certified(les, tmp_path, family):
    outcome = make_outcome(family, **WIDE)
    outcome.problem.members += [list(range(0, 168, 9)), list(range(5, 30))]
    options = ("--alpha", "1,16", "--choose", "none", "--ranks-per-fit", 2)
    les("fit", *outcome.write(tmp_path / "data.csv"), *options, *SHORT, ranks=2)
    assert_certified(tmp_path / "fit.h5", outcome.problem, **outcome.terms)


@pytest.mark.parametrize("rule", ["bic", "ebic", "aic", "gcv"])
def test_criteria_choose_by_the_deviance_and_the_exact_df(les, tmp_path, family, rule):
    outcome, alpha = make_outcome(family), 2
    les("fit", *outcome.write(tmp_path / "data.csv"), "--alpha", alpha, "--choose", rule, *SHORT)
    result, (n, p) = tmp_path / "fit.h5", outcome.problem.x.shape
    fits = assert_certified(result, outcome.problem, **outcome.terms)
    z, _, spreads = design_of(outcome.problem, **outcome.terms).centred(slice(None))
    loss, df = outcome.loss(), []
    for b, lam, link in zip(fits.coef.toarray() * spreads, fits.lambdas, outcome.links(fits), strict=True):
        penalty_hessian = np.zeros((p, p))
        for k in outcome.problem.members:
            q = softmax(alpha * abs(b[k]))
            signed = q * np.sign(b[k])
            penalty_hessian[np.ix_(k, k)] = (
                lam * len(k) / p * alpha**2 * (np.diag(q) - np.outer(signed, signed))
            )
        root = loss.hessian_root(link, np.column_stack([(z / spreads)[:, b != 0], loss.basis]))
        both = root.T @ root + np.pad(penalty_hessian[np.ix_(b != 0, b != 0)], (0, loss.basis.shape[1]))
        df.append(np.trace(np.linalg.solve(both, root.T @ root)) - (family == "poisson"))
    np.testing.assert_allclose(read(result, "path/df"), df, rtol=1e-5)
    bic = (read(result, "path/rss") + np.log(n) * np.array(df)) / n
    np.testing.assert_allclose(read(result, "path/bic"), bic, rtol=1e-5)
    assert read(result, "model/index") == read(result, f"path/{rule}").argmin() > 0


def test_a_holdout_set_is_scored_and_predicted_with_its_own_offsets(les, tmp_path, family):
    outcome = make_outcome(family, n=160)
    training, held = outcome.part(slice(100)), outcome.part(slice(100, None))
    held.write(tmp_path / "held.csv")
    les("fit", *training.write(tmp_path / "data.csv"), "--holdout", "held.csv", "--alpha", 2, *SHORT)
    result = tmp_path / "fit.h5"
    links = held.links(assert_certified(result, training.problem, **training.terms))
    errors = [mean_deviance(held, link) for link in links]
    np.testing.assert_allclose(read(result, "path/holdout_error"), errors, rtol=1e-9)
    if family == "cox":
        np.testing.assert_allclose(
            read(result, "path/holdout_c_index"), [harrell(held, link) for link in links]
        )

    new = pd.read_csv(tmp_path / "held.csv", dtype=str).drop(columns=["y", "w", "died"], errors="ignore")
    new.to_csv(tmp_path / "new.csv", index=False)
    chosen = links[np.argmin(errors)]
    np.testing.assert_allclose(
        table(les("predict", result, "new.csv"))["prediction"], np.exp(chosen), rtol=1e-9
    )
    predicted = table(les("predict", result, "new.csv", "--type", "link"))
    np.testing.assert_allclose(predicted["prediction"], chosen, rtol=1e-9)
    new.drop(columns="known").to_csv(tmp_path / "new.csv", index=False)
    assert "'known'" in les("predict", result, "new.csv", status=2).stderr


def test_folds_share_the_events_evenly_and_teams_change_no_bit(les, tmp_path, family):
    outcome = make_outcome(family)
    options = (*outcome.write(tmp_path / "data.csv"), "--penalty", "adaptive-les", "--choose", "cv-1se")
    options += ("--alpha", "1,8", "--folds", 4, "--ranks-per-fit", 1, *SHORT)
    les("fit", *options)
    result = (tmp_path / "fit.h5").rename(tmp_path / "serial.h5")
    les("fit", *options, ranks=3)
    assert_identical(tmp_path / "fit.h5", result)
    scarce = outcome.events if family == "cox" else outcome.problem.y > 0
    assert np.ptp(np.bincount(read(result, "training/fold_ids"), scarce)) <= 1
    mean, best = read(result, "path/cv_mean"), read(result, "path/cv_mean").argmin()
    assert mean[read(result, "model/index")] <= mean[best] + read(result, "path/cv_se")[best] < mean[0]


def test_a_split_is_scored_as_a_fit_of_its_training_rows(les, tmp_path, family):
    outcome = make_outcome(family)
    method = ("--penalty", "les", "--alpha", 2, "--choose", "bic", "--tol", 1e-11)
    les(
        "splits",
        *outcome.write(tmp_path / "data.csv"),
        *method,
        "--splits",
        2,
        "--n-lambda",
        8,
        "-o",
        "splits.h5",
    )
    scores = package.load(tmp_path / "splits.h5").replicates.iloc[1]
    is_held = np.isin(np.arange(120), read(tmp_path / "splits.h5", "test_rows")[1])
    training, held = outcome.part(~is_held), outcome.part(is_held)
    les(
        "fit",
        *training.write(tmp_path / "part.csv"),
        *method,
        "--lambda",
        listed([scores["lambda"]]),
        "-o",
        "fit.h5",
    )
    (link,) = held.links(Fits.read(tmp_path / "fit.h5", outcome.problem.x.shape[1]))
    assert scores["n_features"] > 0
    assert scores["deviance"] == pytest.approx(mean_deviance(held, link), rel=1e-4)
    if family == "cox":
        assert scores["c_index"] == pytest.approx(harrell(held, link))
    else:
        squares = (held.problem.y - np.exp(link)) ** 2
        assert scores["mse"] == pytest.approx(np.average(squares, weights=held.weights), rel=1e-4)


def test_a_result_of_format_2_is_still_read(les, tmp_path, family):
    shutil.copytree(ROOT / "tests" / "e2e" / "format2", tmp_path, dirs_exist_ok=True)
    fit, rows = package.load(tmp_path / f"{family}.h5"), pd.read_csv(tmp_path / "new.csv")
    assert (fit.info["format_version"], fit.info["family"], fit.info["offset"]) == (2, family, "known")
    coef = pd.concat([fit.covariates.loc[fit.chosen], fit.coefficients()["coefficient"]])
    by_hand = np.exp(fit.intercept() + rows[coef.index] @ coef + rows["known"])
    np.testing.assert_allclose(by_hand, rows[family], rtol=1e-12)
    np.testing.assert_allclose(
        table(les("predict", f"{family}.h5", "new.csv"))["prediction"], rows[family], rtol=1e-12
    )
    shown = table(les("show", f"{family}.h5", "--format", "csv"))
    assert list(shown["coefficient"][-len(coef) :]) == list(coef)
    assert fit.effect in les("show", f"{family}.h5").stdout.replace("_", " ").lower()
