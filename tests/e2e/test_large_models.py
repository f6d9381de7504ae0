"""Models too large for a factor to pay, which get their steps from PETSc."""

import re

import numpy as np
import pytest

from checks import assert_certified
from problems import Problem, make_problem
from runs import one_error, stored

PATH = ("--choose", "none", "--n-lambda", 3, "--lambda-min-ratio", 0.1, "-o", "fit.h5")


def linked(overlap=False):
    """The last fits have many times more coefficients than there are rows."""
    problem = make_problem(n=64, sizes=(30,) * 50, correlation=0.5)
    members = [list(range(first, min(first + 33, 1500))) for first in range(0, 1500, 30)]
    y = problem.y + np.random.default_rng(5).normal(0, 5, 64)
    return Problem(problem.x, y, members if overlap else problem.members)


def event(log, name):
    """Its count and its flops."""
    words = re.search(rf"^{name} .*", log, re.MULTILINE).group().split()
    return int(words[1]), float(words[5])


@pytest.mark.parametrize(
    ("options", "overlap", "ranks"),
    [
        (("--penalty", "group-lasso"), False, 1),
        (("--penalty", "sparse-group-lasso", "--mix", 0.99), False, 3),
        (("--penalty", "linf"), False, 2),
        (("--alpha", 300), False, 3),
        (("--alpha", 300), True, 2),
    ],
)
def test_krylov_steps_certify_and_are_logged(les, options, overlap, ranks):
    problem = linked(overlap)
    data = problem.write_csv(les.folder / "data.csv")
    # With fewer coefficients than so deep a path has, linf may be served by a factor alone.
    path = [0.03 if word == 0.1 and "linf" in options else word for word in PATH]
    log = les("fit", *data, *options, *path, "--", "-log_view", ranks=ranks).stdout
    assert_certified(les.folder / "fit.h5", problem)
    assert stored(les, "path/n_features").max() > 500
    solves, flops = event(log, "KSPSolve")
    assert solves > 0
    assert flops > event(log, "MatMult")[1] > 0
    assert event(log, "LesSweep")[1] > 0


def test_ksp_options_reach_the_solver_and_cannot_spoil_the_certificate(les):
    problem = linked()
    fit = ["fit", problem.write_h5(les.folder / "data.h5"), "--penalty", "group-lasso", *PATH]
    view = les(*fit, "--", "-ksp_type", "minres", "-ksp_max_it", 2, "-ksp_view").stdout
    assert "type: minres" in view
    assert "maximum iterations=2," in view
    assert_certified(les.folder / "fit.h5", problem)


@pytest.mark.parametrize("option", [("-ksp_type", "bogus"), ("-pc_type", "jacobi"), ("-df_ksp_rtol", "abc")])
def test_a_bad_ksp_option_is_refused_at_once(les, birthwt, option):
    assert "options after --" in one_error(les("fit", *birthwt, *PATH, "--", *option, ranks=2, status=2))


def test_a_trace_that_does_not_converge_is_reported(les):
    fit = ["fit", linked().write_h5(les.folder / "data.h5"), "--alpha", 300, "--choose", "aic", *PATH[2:]]
    assert "degrees of freedom did not converge" in les(*fit, "--", "-df_ksp_max_it", 1).stderr
