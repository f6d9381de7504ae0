"""Odd but valid data needs no special care from the user."""

import numpy as np
import pytest

from bench.certificate import Fits
from checks import assert_certified, read
from problems import make_problem, write_folds

ENDS = ("--alpha", "0.5,32")  # about those of the default grid


@pytest.fixture(params=[1, 3], ids=["1 rank", "3 ranks"])
def fit(request, les):
    """Runs the cross-validated job on a problem, and returns the result and what was said on stderr."""

    def run(problem, *options, name="fit.h5"):
        data = problem.write_h5(les.folder / "data.h5")
        options += ("--n-lambda", 12, *(() if "--fold-ids" in options else ("--folds", 2)))
        done = les("fit", data, *options, "-o", name, team=request.param)
        assert np.isfinite(read(les.folder / name, "path/cv_mean")).all()
        return les.folder / name, done.stderr

    return run


@pytest.mark.parametrize("sizes", [(1,), (8,), (90,)], ids=["one column", "one group", "one wide group"])
def test_a_single_group_is_fitted(fit, sizes):
    problem = make_problem(sizes=sizes)
    problem.y += problem.x[:, 0]
    result, _ = fit(problem)
    assert_certified(result, problem)
    assert read(result, "model/coef")[0] > 0


def test_constant_columns_get_no_coefficient(fit, problem):
    constant = [1, *problem.members[2], *problem.members[4]]
    problem.x[:, constant] = [0.1, 0, 1e9 + 0.1, -7]
    fits = assert_certified(fit(problem, *ENDS)[0], problem)
    assert fits.coef[:, constant].nnz == 0


def test_a_column_that_is_constant_in_one_folds_training_rows_does_no_harm(les, fit, problem):
    folds = np.arange(60) % 3
    problem.x[folds != 0, 4] = 0.3
    result, _ = fit(problem, *ENDS, "--fold-ids", write_folds(les.folder / "folds.txt", folds))
    assert_certified(result, problem)
    assert read(result, "path/cv_mean").max() < 2 * problem.y.var()


def test_duplicated_columns_share_their_effect(fit, problem):
    problem.x[:, [2, 10, 19]] = problem.x[:, [0]]
    result, _ = fit(problem, *ENDS, "--tol", 1e-10)
    fits = assert_certified(result, problem, tolerance=1e-10)
    # Within a group the penalty is strictly convex across equal columns.
    coef = fits.coef.toarray()
    np.testing.assert_allclose(coef[:, 0], coef[:, 2], atol=1e-3)


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u4", "i8", "f4"])
def test_matrices_of_any_number_type_are_fitted(fit, problem, kind):
    centre = 150 if kind.startswith("u") else 0
    problem.x = np.round(5 * problem.x + centre).astype(kind)
    assert_certified(fit(problem, "--alpha", 2)[0], problem)


def test_a_constant_response_gives_the_intercept_alone(fit, problem):
    problem.y[:] = 0.7
    result, said = fit(problem)
    assert read(result, "model/intercept") == pytest.approx(0.7, rel=1e-12)
    assert not read(result, "model/coef").any()
    assert said.count("constant") == 1


def test_the_units_of_the_response_do_not_matter(fit, problem):
    y, coef = problem.y, read(fit(problem)[0], "model/coef")
    for scale, shift in ((1e6, 5e7), (1e-8, 0)):
        problem.y = scale * y + shift
        scaled, _ = fit(problem)
        assert_certified(scaled, problem)
        np.testing.assert_allclose(read(scaled, "model/coef") / scale, coef, atol=1e-3)


def test_large_offsets_and_odd_scales_do_not_matter(fit, problem):
    plain, _ = fit(problem, *ENDS, name="plain.h5")
    scales = np.resize([1, 1, 1e-7, 1e8], 20)
    problem.x = problem.x * scales + np.resize([1e9, -1e9, 0, 0], 20)
    moved, _ = fit(problem, *ENDS)
    assert_certified(moved, problem)
    np.testing.assert_allclose(read(moved, "model/coef") * scales, read(plain, "model/coef"), atol=1e-3)
    np.testing.assert_allclose(read(moved, "path/cv_mean"), read(plain, "path/cv_mean"), rtol=1e-3)


@pytest.mark.parametrize("shape", [{}, {"n": 30, "sizes": (9, 4, 1, 6) * 4}], ids=["tall", "wide"])
def test_alphas_over_ten_orders_of_magnitude_are_certified(fit, shape):
    problem = make_problem(**shape)
    result, _ = fit(problem, "--alpha", "1e-6,1e-3,1,100,1e4")
    assert_certified(result, problem)
    assert len(set(Fits.read(result, problem.x.shape[1]).shapes)) == 5
