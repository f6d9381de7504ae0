"""Seeded hard problems with survival times, counts or an offset."""

import numpy as np
from scipy.special import expit

import hard_problems as hard
from hard_problems import PENALTIES, Case, some
from problems import Problem

# The last two always get an offset.
FAMILIES = ("cox", "poisson", "cox", "poisson", "gaussian", "binomial")


def extreme_counts(case, rng):
    y = case.problem.y
    if case.family != "poisson":
        return
    match rng.integers(3):
        case 0:
            y *= 10 ** rng.uniform(-30, 30)
        case 1:
            y[:] = rng.poisson(np.minimum((y + 1) * 10 ** rng.uniform(3, 13), 1e18))  # numpy has a limit
        case 2:
            y[rng.integers(len(y))] = np.round(10 ** rng.uniform(3, 9))
            case.beyond_doubles |= y.max() > 1e7


def heavy_ties(case, rng):
    if case.family == "cox":
        y = case.problem.y
        y[:] = np.searchsorted(np.quantile(y, np.sort(rng.random(rng.integers(5)))), y)


def no_censoring(case, _rng):
    if case.family == "cox":
        case.events[:] = 1


def rare_events(case, rng):
    values = case.events if case.family == "cox" else case.problem.y
    if case.family != "gaussian":
        values[rng.permutation(np.flatnonzero(values))[rng.integers(3, 8) :]] = 0


def many_folds(case, _rng):
    """Some of them without an event."""
    n = len(case.problem.y)
    case.folds = n if n <= 30 and case.penalty != "adaptive-les" else 7


def wild_offset(case, rng):
    n = len(case.problem.y)
    case.offset = rng.standard_normal(n)
    match rng.integers(3):
        case 0:
            case.offset *= rng.uniform(3, 20)
        case 1:
            case.offset += rng.uniform(-2000, 2000)
        case 2:
            case.offset[some(rng, n, 3)] = rng.choice([-1, 1]) * 10 ** rng.uniform(1, 3)


def exposure_explains_the_counts(case, rng):
    if case.family == "poisson":
        case.offset = rng.uniform(0, rng.uniform(5, 25), len(case.problem.y))
        case.problem.y[:] = rng.poisson(np.exp(case.offset))
        # The null deviance is then under a billionth of the counts, and rounding nears the tolerance.
        case.beyond_doubles |= case.problem.y.max() > 1e9


def level_without_events(case, rng):
    quiet = (case.events if case.family == "cox" else case.problem.y) == 0
    case.covariates["clinic"] = quiet * (rng.random(len(quiet)) < 0.3) * 1.0


def early_censoring(case, rng):
    """Rows that are never at risk, and a covariate that varies only, or wildly, there."""
    if case.family == "cox":
        y = case.problem.y
        rows = some(rng, len(y), 5)
        y += 1
        y[rows], case.events[rows] = 0, 0
        case.covariates["early"] = rng.standard_normal(len(y)) * rng.integers(2)
        case.covariates["early"][rows] = rng.standard_normal(len(rows)) * 10 ** rng.uniform(0, 9)


def outcome_as_a_covariate(case, rng):
    y = case.problem.y
    if case.family in ("cox", "poisson"):
        case.covariates["leak"] = y + rng.choice([0, 0.01, 0.3]) * y.std() * rng.standard_normal(len(y))


def saturation(case, _rng):
    case.options += ["--lambda-min-ratio", 1e-4]


# In the order in which they apply. A seed draws one to three of the first, and up to two of the second.
OUTCOME_TRAITS = (
    exposure_explains_the_counts,
    extreme_counts,
    heavy_ties,
    no_censoring,
    rare_events,
    early_censoring,
    level_without_events,
    outcome_as_a_covariate,
    wild_offset,
    many_folds,
    saturation,
)
DESIGN_TRAITS = (
    hard.overlap,
    hard.duplicated_columns,
    hard.near_collinear_columns,
    hard.rare_variants,
    hard.outliers,
    hard.covariates,
    hard.uneven_weights,
    hard.group_weights,
    hard.offsets,
    hard.wild_scales,
    hard.weightless_sentinels,
)


def make_outcome_case(seed):
    """Any 48 seeds in a row cover every penalty and family."""
    rng = np.random.default_rng([seed, 1])
    penalty, family = PENALTIES[seed % 8], FAMILIES[(seed + seed // 8) % 6]
    x, members, signal = hard.draw_design(rng)
    n = len(x)
    case = Case(Problem(x, np.empty(n), members), penalty, family)
    if family in hard.FAMILIES or rng.random() < 0.3:
        case.offset = rng.standard_normal(n)
        signal += case.offset
    case.problem.y[:] = {
        "cox": rng.exponential(np.exp(-signal)),
        "poisson": rng.poisson(np.exp(np.minimum(signal / 2, 12))),
        "gaussian": rng.normal(signal),
        "binomial": rng.random(n) < expit(signal),
    }[family]
    if family == "cox":
        case.events = (rng.random(n) < 0.7) * 1.0
    hard.apply_traits(case, rng, OUTCOME_TRAITS, 3)
    if rng.random() < 0.6:
        hard.apply_traits(case, rng, DESIGN_TRAITS, 2)
    hard.choose_rule(case, "cv" if "many_folds" in case.traits else str(rng.choice(["cv", "bic"])))
    if seed % 7 == 3:
        case.options += ["--search", "guided"]
    elif penalty.endswith("les") and family != "gaussian":
        case.options += ["--alpha", "1,30"]
    return case
