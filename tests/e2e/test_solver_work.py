"""Budgets on counted work, for problems that are hard on one part of the solver."""

import h5py
import numpy as np
import pytest

from exact_gaps import recompute
from hard_outcomes import make_outcome_case
from runs import one_error, stored


def rounds(les):
    with h5py.File(les.folder / "fit.h5") as file:
        return file["counts"].attrs["rounds"]


@pytest.mark.parametrize(
    ("penalty", "ranks"),
    [("group-lasso", 1), ("ortho-group-lasso", 1), ("group-lasso", 2), ("group-lasso", 3)],
)
def test_a_group_lasso_on_counts_of_very_unequal_size_takes_few_rounds(les, penalty, ranks):
    case = make_outcome_case(2044)  # 40 x 364, with counts from 0 to 4e7
    case.penalty, case.options = penalty, ["--lambda-min-ratio", 1e-4, "--n-lambda", 10, "--choose", "none"]
    les("fit", *case.write(les.folder), "-o", "fit.h5", team=ranks)
    assert max(gap for gap, _, _ in recompute(case, les.folder / "fit.h5")) <= 1e-6
    assert rounds(les) < 1500


def test_a_covariate_that_fits_every_count_is_refused(les):
    case = make_outcome_case(2172)
    case.problem.y[:] = case.covariates["leak"] = np.minimum(case.problem.y, 1)
    assert "fit every count exactly" in one_error(
        les("fit", *case.write(les.folder), "-o", "fit.h5", status=2)
    )


def test_the_order_of_the_rows_changes_neither_a_cox_fit_nor_its_work(les):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((2000, 5))
    times = np.ceil(20 * rng.exponential(np.exp(-x[:, 0])))
    columns = {"X": x, "y": times, "e": rng.integers(2, size=2000), "w": rng.integers(3, size=2000)}
    found = []
    for order in (np.arange(2000), np.argsort(times)):
        with h5py.File(les.folder / "data.h5", "w") as file:
            file.update({name: values[order] for name, values in columns.items()})
        options = "--family cox --event e --weights w --alpha 1 --n-lambda 10 --choose bic -o fit.h5"
        les("fit", "data.h5", *options.split())
        found.append((stored(les, "model/coef"), rounds(les)))
    assert found[0][0][0] == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(found[0][0], found[1][0], atol=1e-6)
    assert found[0][1] == pytest.approx(found[1][1], rel=0.1)


@pytest.mark.parametrize(("n", "p"), [(40, 30), (300, 240)])
def test_a_nearly_flat_loss_with_variants_among_the_covariates_takes_few_rounds(les, n, p):
    """Rare variants separate the classes, and two covariates are, or nearly are, such variants."""
    total = 0
    for seed in (4, 6, 9, 11):
        rng = np.random.default_rng(seed)
        x = rng.binomial(2, rng.uniform(0.02, 0.4, p), (n, p)) * 1.0
        covariates = {
            "snp": x[:, 0],
            "near": x[:, 1] + 0.01 * rng.normal(size=n),
            "age": rng.normal(size=n),
        }
        y = (x[:, :6] @ rng.normal(size=6) + rng.normal(size=n) > 0) * 1.0
        with h5py.File(les.folder / "data.h5", "w") as file:
            file.update(X=x, y=y, groups=np.arange(p) // 5, **covariates)
        path = ("--family", "binomial", "--choose", "none", "--alpha", 30, "--n-lambda", 25)
        les("fit", "data.h5", "--unpenalized", ",".join(covariates), *path, "-o", "fit.h5")
        total += rounds(les)
    assert total < 3500
