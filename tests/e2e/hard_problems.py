"""Seeded problems that are hard on a solver and on its certificate."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit

from problems import Problem

PENALTIES = (
    "les",
    "adaptive-les",
    "lasso",
    "group-lasso",
    "ortho-group-lasso",
    "sparse-group-lasso",
    "group-bridge",
    "linf",
)
FAMILIES = ("gaussian", "binomial")


@dataclass
class Case:
    problem: Problem
    penalty: str
    family: str
    weights: np.ndarray | None = None
    covariates: dict = field(default_factory=dict)
    group_weights: np.ndarray | None = None
    events: np.ndarray | None = None
    offset: np.ndarray | None = None
    folds: int = 3
    options: list = field(default_factory=list)
    traits: list = field(default_factory=list)
    beyond_doubles: bool = False  # it may be refused or flagged for that

    def write(self, folder):
        """Writes the files, and returns the arguments of `les fit`."""
        roles = {
            "--weights": ("w", self.weights),
            "--event": ("e", self.events),
            "--offset": ("o", self.offset),
        }
        roles = {option: role for option, role in roles.items() if role[1] is not None}
        arguments = self.problem.write_csv(folder / "data.csv", **self.covariates, **dict(roles.values()))
        arguments += ["--penalty", self.penalty, "--family", self.family, "--missing", "mean", *self.options]
        for option, (column, _) in roles.items():
            arguments += [option, column]
        if self.covariates:
            arguments += ["--unpenalized", ",".join(self.covariates)]
        if self.group_weights is not None:
            names = [f"g{k}" for k in range(len(self.group_weights))]
            table = pd.DataFrame({"group": names, "weight": self.group_weights})
            table.to_csv(folder / "weights.csv", index=False)
            arguments += ["--group-weights", folder / "weights.csv"]
        return arguments


def some(rng, count, most):
    return rng.choice(count, rng.integers(1, min(count, most) + 1), replace=False)


def duplicated_columns(case, rng):
    x = case.problem.x
    x[:, some(rng, x.shape[1], 4)] = x[:, [0]]


def near_collinear_columns(case, rng):
    x, exponent = case.problem.x, rng.uniform(1, 9)
    for j in some(rng, x.shape[1], 3):
        noise = rng.standard_normal(len(x))
        x[:, j] = x[:, 0] + 10**-exponent * noise
        if case.family == "gaussian":
            case.problem.y += noise
    case.beyond_doubles |= exponent > 3


def rare_variants(case, rng):
    x = case.problem.x
    for j in some(rng, x.shape[1], 12):
        x[:, j] = 0
        x[some(rng, len(x), 3), j] = 1
        if rng.random() < 0.5:
            x[some(rng, len(x), 5), j] = np.nan


def rare_class(case, rng):
    if case.family == "binomial":
        case.problem.y[:] = 0
        case.problem.y[rng.choice(len(case.problem.y), rng.integers(4, 8), replace=False)] = 1


def almost_no_noise(case, rng):
    signal = np.nan_to_num(case.problem.x[:, 0]) - 0.5 * np.nan_to_num(case.problem.x[:, -1])
    signal += 10 ** -rng.uniform(2, 9) * rng.standard_normal(len(signal))
    case.problem.y = signal if case.family == "gaussian" else (signal > np.median(signal)) * 1.0


def outliers(case, rng):
    x = case.problem.x
    for j in some(rng, x.shape[1], 4):
        x[rng.integers(len(x)), j] = 10 ** rng.uniform(2, 8)


def covariates(case, rng):
    age = rng.normal(50, 10, len(case.problem.y))
    case.covariates |= {"age": age, "months": 12 * age, "twin": np.nan_to_num(case.problem.x[:, -1])}


def separating_covariate(case, rng):
    y = case.problem.y
    if case.family == "gaussian":
        case.covariates["batch"] = y + 10 ** -rng.uniform(1, 5) * y.std() * rng.standard_normal(len(y))
        case.beyond_doubles = True
    elif rng.random() < 0.6:
        case.covariates["batch"] = (y == 0) * (rng.random(len(y)) < 0.3) * 1.0
    else:  # all but one row, so that only the fold without it is split
        case.covariates["batch"] = (2 * y - 1) * rng.uniform(0.1, 2, len(y))
        case.covariates["batch"][0] *= -1


def uneven_weights(case, rng):
    n = len(case.problem.y)
    case.weights = np.exp(rng.normal(0, rng.uniform(0.5, 3), n)) * 10 ** rng.uniform(-200, 200)


def group_weights(case, rng):
    count = len(case.problem.members)
    case.group_weights = np.exp(rng.normal(0, rng.uniform(0.5, 3), count))
    case.group_weights[rng.integers(count)] = rng.choice([0, 1e-5, 1e30])


def overlap(case, rng):
    if case.penalty in ("les", "adaptive-les"):
        p = case.problem.x.shape[1]
        case.problem.members += [sorted(some(rng, p, 8)) for _ in range(3)]


def tiny_lambda(case, rng):
    case.options += ["--lambda-min-ratio", 10 ** -rng.uniform(3, 8)]
    case.beyond_doubles = True


def offsets(case, rng):
    x = case.problem.x
    columns = some(rng, x.shape[1], 5)
    # An imputed value is a mean, which such an offset would round.
    x[:, columns[~np.isnan(x[:, columns]).any(axis=0)]] += 10 ** rng.uniform(3, 10)
    if case.family == "gaussian":
        case.problem.y += 10 ** rng.uniform(3, 8) * case.problem.y.std()


def wild_scales(case, rng):
    reach = rng.choice([10, 45, 95, 290])
    case.problem.x *= 10 ** rng.uniform(-reach, reach, case.problem.x.shape[1])
    for values in case.covariates.values():
        values *= 10 ** rng.uniform(-reach, reach)
    if case.family == "gaussian":
        case.problem.y *= 10 ** (rng.uniform(-reach, reach) * (0.6 if reach > 100 else 0.9))
    case.beyond_doubles |= reach > 100


def weightless_sentinels(case, rng):
    n = len(case.problem.y)
    case.weights = np.ones(n) if case.weights is None else case.weights
    rows = np.union1d([0], some(rng, n, 4))
    case.weights[rows] = 0
    columns = [
        *case.problem.x.T[::2],
        *case.covariates.values(),
        *([] if case.offset is None else [case.offset]),
    ]
    for values in columns + [case.problem.y] * (case.family == "gaussian"):
        values[rows] = rng.choice([1e9, -1e38, 1e99, -1e300, np.finfo(float).max], len(rows))


# In the order in which they apply.
TRAITS = (
    overlap,
    duplicated_columns,
    near_collinear_columns,
    rare_variants,
    almost_no_noise,
    rare_class,
    outliers,
    covariates,
    separating_covariate,
    uneven_weights,
    group_weights,
    tiny_lambda,
    offsets,
    wild_scales,
    weightless_sentinels,
)


def draw_design(rng):
    """X, its groups, and a signal."""
    n, n_groups = ((30, 12), (40, 90), (80, 2), (150, 6), (500, 3))[rng.integers(5)]
    labels = np.repeat(np.arange(n_groups), rng.integers(1, 8, n_groups))
    x = (
        rng.standard_normal((n, len(labels)))
        + rng.uniform(0, 2) * rng.standard_normal((n, n_groups))[:, labels]
    )
    if rng.random() < 0.3:
        x = np.clip(np.round(x), 0, 2)
    signal = rng.uniform(0, 1.5) * (x[:, :3].sum(axis=1) - x[:, :3].sum(axis=1).mean())
    return x, [np.flatnonzero(labels == k).tolist() for k in range(n_groups)], signal


def apply_traits(case, rng, traits, most):
    for index in np.sort(some(rng, len(traits), most)):
        traits[index](case, rng)
        case.traits.append(traits[index].__name__)
    # An unpenalised column with an outlier can take a standardised coefficient of many millions.
    case.beyond_doubles |= "outliers" in case.traits and bool(
        {"covariates", "group_weights"} & {*case.traits}
    )


def choose_rule(case, rule):
    weighted = len(case.problem.y) if case.weights is None else np.count_nonzero(case.weights)
    case.options += ["--choose", rule, "--n-lambda", 10] + ["--folds", min(case.folds, weighted)] * (
        rule == "cv"
    )


def make_case(seed):
    """Any 16 seeds in a row cover every penalty and family."""
    rng = np.random.default_rng(seed)
    penalty, family = PENALTIES[seed % 8], FAMILIES[seed // 8 % 2]
    x, members, signal = draw_design(rng)
    n = len(x)
    y = signal + rng.standard_normal(n) if family == "gaussian" else (rng.random(n) < expit(signal)) * 1.0
    case = Case(Problem(x, y, members), penalty, family)
    apply_traits(case, rng, TRAITS, 5)
    choose_rule(case, str(rng.choice(["cv", "bic"])))
    return case
