"""A fit does not depend on the units of its data, as far as a double can hold them."""

import numpy as np
import pytest

from problems import Problem, make_problem
from runs import one_error, one_warning, stored

QUICK = ("--n-lambda", 12, "-o", "fit.h5")


@pytest.mark.parametrize("penalty", ["les", "adaptive-les", "group-lasso", "group-bridge"])
@pytest.mark.parametrize("sizes", [(4,) * 4, (4,) * 100], ids=["tall", "wide"])
def test_units_change_nothing(les, penalty, sizes):
    problem = make_problem(sizes=sizes)
    options = ("--penalty", penalty, "--folds", 2, *QUICK)
    les("fit", problem.write_h5(les.folder / "data.h5"), *options)
    coef, errors, spread = (stored(les, name) for name in ("model/coef", "path/cv_mean", "path/cv_se"))
    units = np.resize([1, 1e-200, 1e40, 1e200, 1e-40], problem.x.shape[1])
    for unit in (1e19, 1e-90):
        scaled = Problem(problem.x * units, problem.y * unit, problem.members)
        les("fit", scaled.write_h5(les.folder / "data.h5"), *options)
        np.testing.assert_allclose(stored(les, "model/coef") * units / unit, coef, atol=2e-3)
        np.testing.assert_allclose(stored(les, "path/cv_mean") / unit**2, errors, rtol=0.02)
        np.testing.assert_allclose(stored(les, "path/cv_se") / unit**2, spread, rtol=0.1)


@pytest.mark.parametrize(("y_unit", "x_unit", "named"), [(1e200, 1, "'y'"), (1e100, 1e-250, "'x0'")])
def test_units_beyond_a_double_are_refused(les, problem, y_unit, x_unit, named):
    problem.y *= y_unit
    problem.x[:, 0] *= x_unit
    data = problem.write_h5(les.folder / "data.h5")
    message = one_error(les("fit", data, *QUICK, team=2, status=2))
    assert named in message
    assert "rescale" in message


def test_rounding_noise_is_constant(les, problem):
    noise = np.where(problem.y > np.median(problem.y), 0.3, 0.1 + 0.2)
    problem.x[:, 1] = noise
    data = problem.write_csv(les.folder / "data.csv", total=noise)
    run = les("fit", *data, "--penalty", "group-lasso", "--unpenalized", "total", *QUICK)
    assert "'total' and 'x1'" in one_warning(run, "constant")
    assert (
        stored(les, "model/coef")[1]
        == stored(les, "model/covariate_coef")[0]
        == 0
        != stored(les, "model/coef")[0]
    )


def test_an_offset_that_leaves_too_few_digits_is_flagged_with_its_cure(les, problem):
    problem.x[:, 0] = np.round(problem.x[:, 0]) + 1e14
    fit = ("fit", "data.h5", "--alpha", 1, "--choose", "bic", *QUICK)
    problem.write_h5(les.folder / "data.h5")
    assert "Centre" in one_warning(les(*fit, status=3), "Rounding limits")
    problem.x[:, 0] -= 1e14
    problem.write_h5(les.folder / "data.h5")
    les(*fit)
