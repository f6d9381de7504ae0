"""LES against a general convex solver that is given the manual's objective."""

import cvxpy as cp
import numpy as np
import pytest

from bench.certificate import Fits, relative_gaps
from checks import design_of, read
from outcomes import make_outcome
from problems import make_problem


def stated_penalty(problem, alpha, b):
    p, rates = b.size, alpha / np.bincount(np.concatenate(problem.members))
    return sum(len(k) / p * cp.log_sum_exp(cp.multiply(rates[k], cp.abs(b[k]))) for k in problem.members)


def solve_les(problem, family, alpha, lam):
    """The objective as the manual states it, by an interior-point solver; standardised coefficients."""
    n, p = problem.x.shape
    b, intercept = cp.Variable(p), cp.Variable()
    eta = (problem.x - problem.x.mean(axis=0)) / problem.x.std(axis=0) @ b + intercept
    if family == "binomial":
        loss = cp.sum(cp.logistic(eta) - cp.multiply(problem.y, eta)) / n
    else:
        loss = cp.sum_squares(problem.y - eta) / (2 * n)
    objective = cp.Problem(cp.Minimize(loss + lam * stated_penalty(problem, alpha, b)))
    objective.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return b.value


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize(("overlap", "ranks"), [(False, 1), (True, 2)])
def test_les_agrees_with_a_general_convex_solver(les, family, overlap, ranks):
    problem = make_problem(n=120, family=family)
    if overlap:
        problem.members.append([1, 4, 8, 17])
    data = problem.write_csv(les.folder / "data.csv")
    options = ("--family", family, "--alpha", "0.5,6", "--n-lambda", 4, "--lambda-min-ratio", 0.03)
    les("fit", *data, *options, "--tune", "none", "--tol", 1e-11, "-o", "fit.h5", team=ranks)
    fits = Fits.read(les.folder / "fit.h5", problem.x.shape[1])
    assert len(fits.lambdas) == 8
    for alpha, lam, coef in zip(fits.shapes, fits.lambdas, fits.coef.toarray(), strict=True):
        expected = solve_les(problem, family, alpha, lam)
        np.testing.assert_allclose(coef * problem.x.std(axis=0), expected, rtol=0, atol=1e-4)


def stated_loss(outcome, eta):
    """As the manual states it, less a constant."""
    y, shares = outcome.problem.y, outcome.weights / outcome.weights.sum()
    if outcome.family == "poisson":
        return shares @ (cp.exp(eta) - cp.multiply(y, eta))
    deaths = shares * outcome.events
    log_risks = eta + np.log(shares)
    times = np.unique(y[deaths > 0])
    return (
        sum(deaths[y == time].sum() * cp.log_sum_exp(log_risks[y >= time]) for time in times) - deaths @ eta
    )


@pytest.mark.parametrize("family", ["cox", "poisson"])
@pytest.mark.parametrize("overlap", [False, True])
def test_fits_of_times_and_counts_agree_with_it_and_their_gaps_bound_the_truth(les, family, overlap):
    outcome = make_outcome(family, n=70)
    problem = outcome.problem
    if overlap:
        problem.members.append([1, 4, 8, 17])
    data = outcome.write(les.folder / "data.csv")
    options = (*data, "--alpha", 3, "--n-lambda", 3, "--lambda-min-ratio", 0.05)
    les("fit", *options, "--choose", "none", "--tol", 1e-11, "-o", "tight.h5")
    les("fit", *options, "--choose", "none", "--tol", 0.03, "-o", "loose.h5")
    p = problem.x.shape[1]
    tight, loose = Fits.read(les.folder / "tight.h5", p), Fits.read(les.folder / "loose.h5", p)
    design = design_of(problem, **outcome.terms)
    z, means, spreads = design.centred(slice(None))
    z /= spreads

    b, age, intercept, lam = cp.Variable(p), cp.Variable(), cp.Variable(), cp.Parameter(nonneg=True)
    eta = z @ b + age * outcome.age + outcome.offsets + (intercept if family == "poisson" else 0)
    objective = cp.Problem(cp.Minimize(stated_loss(outcome, eta) + lam * stated_penalty(problem, 3, b)))

    null_loss = read(les.folder / "tight.h5", "path/rss")[0] / (2 * len(z))
    claimed, recomputed = read(les.folder / "loose.h5", "path/gap"), relative_gaps(design, loose)
    for i in (1, 2):
        lam.value = tight.lambdas[i]
        least = objective.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
        np.testing.assert_allclose(tight.coef[i].toarray()[0] * spreads, b.value, rtol=0, atol=1e-4)
        np.testing.assert_allclose(tight.covariate_coef[i], age.value, rtol=0, atol=1e-4)

        coef = loose.coef[i].toarray()[0]
        b.value, age.value = coef * spreads, loose.covariate_coef[i, 0]
        intercept.value = loose.intercepts[i] + coef @ means
        assert 0 < (objective.objective.value - least) / null_loss <= min(claimed[i], recomputed[i])
