"""Cox and Poisson fits with every penalty and rule, judged by losses that are written in Python."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from bench.duals import PENALTIES
from checks import assert_certified, design_of, read
from outcomes import harrell, make_outcome, mean_deviance
from runs import assert_identical, stored, table

pytestmark = pytest.mark.parametrize("family", ["cox", "poisson"])
SHORT = ("--n-lambda", 8, "--lambda-min-ratio", 0.03, "-o", "fit.h5")
WIDE = {"n": 50, "sizes": (7, 1, 12, 3, 5) * 6}


@pytest.mark.parametrize(
    ("penalty", "shape", "ranks"),
    [*((penalty, WIDE, 1) for penalty in PENALTIES), ("les", {}, 3), ("group-lasso", WIDE, 2)],
)
def test_every_convex_penalty_is_certified(les, family, penalty, shape, ranks):
    outcome = make_outcome(family, **shape)
    options = ("--penalty", penalty, "--choose", "none")
    les("fit", *outcome.write(les.folder / "data.csv"), *options, *SHORT, team=ranks)
    fits = assert_certified(les.folder / "fit.h5", outcome.problem, **outcome.terms)
    assert fits.coef[0].nnz == 0 < fits.coef[1].nnz
    deviances = [2 * len(link) * outcome.loss().value(link) for link in outcome.links(fits)]
    np.testing.assert_allclose(stored(les, "path/rss"), deviances, rtol=1e-8)


def test_overlapping_groups_are_certified(les, family):
    outcome = make_outcome(family, **WIDE)
    outcome.problem.members += [list(range(0, 168, 9)), list(range(5, 30))]
    options = ("--alpha", "1,16", "--choose", "none")
    les("fit", *outcome.write(les.folder / "data.csv"), *options, *SHORT, team=2)
    assert_certified(les.folder / "fit.h5", outcome.problem, **outcome.terms)


@pytest.mark.parametrize("rule", ["bic", "ebic", "aic", "gcv"])
def test_criteria_choose_by_the_deviance_and_the_exact_df(les, family, rule):
    outcome, alpha = make_outcome(family), 2
    les("fit", *outcome.write(les.folder / "data.csv"), "--alpha", alpha, "--choose", rule, *SHORT)
    result, (n, p) = les.folder / "fit.h5", outcome.problem.x.shape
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


def test_a_holdout_set_is_scored_and_predicted_with_its_own_offsets(les, family):
    outcome = make_outcome(family, n=160)
    training, held = outcome.part(slice(100)), outcome.part(slice(100, None))
    held.write(les.folder / "held.csv")
    les("fit", *training.write(les.folder / "data.csv"), "--holdout", "held.csv", "--alpha", 2, *SHORT)
    result = les.folder / "fit.h5"
    links = held.links(assert_certified(result, training.problem, **training.terms))
    errors = [mean_deviance(held, link) for link in links]
    np.testing.assert_allclose(read(result, "path/holdout_error"), errors, rtol=1e-9)
    if family == "cox":
        np.testing.assert_allclose(
            read(result, "path/holdout_c_index"), [harrell(held, link) for link in links]
        )

    new = pd.read_csv(les.folder / "held.csv", dtype=str).drop(columns=["y", "w", "died"], errors="ignore")
    new.to_csv(les.folder / "new.csv", index=False)
    chosen = links[np.argmin(errors)]
    np.testing.assert_allclose(
        table(les("predict", result, "new.csv"))["prediction"], np.exp(chosen), rtol=1e-9
    )
    predicted = table(les("predict", result, "new.csv", "--type", "link"))
    np.testing.assert_allclose(predicted["prediction"], chosen, rtol=1e-9)
    new.drop(columns="known").to_csv(les.folder / "new.csv", index=False)
    assert "'known'" in les("predict", result, "new.csv", status=2).stderr


def test_folds_share_the_events_evenly_and_teams_change_no_bit(les, family):
    outcome = make_outcome(family)
    options = (*outcome.write(les.folder / "data.csv"), "--penalty", "adaptive-les", "--choose", "cv-1se")
    options += ("--alpha", "1,8", "--folds", 4, "--ranks-per-fit", 1, *SHORT)
    les("fit", *options)
    result = (les.folder / "fit.h5").rename(les.folder / "serial.h5")
    les("fit", *options, ranks=3)
    assert_identical(les.folder / "fit.h5", result)
    scarce = outcome.events if family == "cox" else outcome.problem.y > 0
    assert np.ptp(np.bincount(read(result, "training/fold_ids"), scarce)) <= 1
    mean, best = read(result, "path/cv_mean"), read(result, "path/cv_mean").argmin()
    assert mean[read(result, "model/index")] <= mean[best] + read(result, "path/cv_se")[best] < mean[0]
