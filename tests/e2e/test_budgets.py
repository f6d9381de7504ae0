"""Budgets on `/counts` for each family and store.

An acceleration that stops working changes no answer, so only the counted work shows it.
"""

from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.special import expit

from matrix_files import write_bed, write_sparse

GROUPS, GROUP_SIZE = 200, 10
GROUP_LABELS = np.arange(GROUPS * GROUP_SIZE) // GROUP_SIZE
PATHS = {
    # The options, the number of lambdas, and the last over the first.
    "les": (("--alpha", 2), 60, 0.03),
    "coarse-group-lasso": (("--penalty", "group-lasso"), 12, 0.01),
    "large-alpha": (("--alpha", 200), 60, 0.03),
    "group-lasso": (("--penalty", "group-lasso"), 60, 0.03),
}


class Work(NamedTuple):
    rounds: int
    screening_passes: float
    exact_passes: float
    collectives: int


# About 1.3 times the most that any of the kernels counts. Lower them when the solver improves.
BUDGETS = {
    # (family, store, path, rows, ranks)
    ("gaussian", "dense", "les", 200, 1): Work(430, 18.4, 9.5, 3300),
    ("binomial", "dense", "les", 200, 1): Work(750, 16.6, 25.5, 5800),
    ("poisson", "dense", "les", 200, 1): Work(880, 20.4, 22.7, 7100),
    ("cox", "dense", "les", 200, 1): Work(800, 22.8, 44.7, 7900),
    ("gaussian", "packed", "les", 200, 1): Work(310, 15.0, 10.4, 2600),
    ("binomial", "packed", "les", 200, 1): Work(310, 13.9, 26.5, 3100),
    ("poisson", "packed", "les", 200, 1): Work(810, 16.3, 22.7, 7100),
    ("cox", "packed", "les", 200, 1): Work(860, 19.6, 64.1, 9000),
    ("gaussian", "sparse", "les", 200, 1): Work(320, 16.2, 8.3, 2600),
    ("binomial", "sparse", "les", 200, 1): Work(410, 15.4, 34.7, 3800),
    ("poisson", "sparse", "les", 200, 1): Work(680, 16.6, 25.5, 9000),
    ("cox", "sparse", "les", 200, 1): Work(730, 20.4, 51.4, 9300),
    ("gaussian", "dense", "group-lasso", 200, 1): Work(420, 25.0, 36.2, 5100),
    ("gaussian", "packed", "group-lasso", 200, 1): Work(340, 27.8, 46.7, 5400),
    ("binomial", "sparse", "group-lasso", 200, 1): Work(3930, 26.6, 216.7, 29500),
    ("gaussian", "dense", "large-alpha", 200, 1): Work(740, 20.1, 37.5, 5200),
    ("binomial", "packed", "large-alpha", 200, 1): Work(1730, 20.1, 208.7, 26100),
    ("gaussian", "packed", "les", 200, 2): Work(370, 15.4, 10.3, 3400),
    ("cox", "sparse", "les", 200, 2): Work(740, 20.5, 51.4, 10200),
    ("gaussian", "dense", "group-lasso", 200, 2): Work(470, 25.1, 34.9, 6100),
    ("binomial", "dense", "les", 200, 3): Work(1080, 16.9, 25.5, 9700),
    # A factor costs too much here, so it cannot make up for the loss of Anderson's steps.
    ("gaussian", "dense", "coarse-group-lasso", 400, 1): Work(270, 12.2, 25.5, 2500),
    ("gaussian", "packed", "coarse-group-lasso", 400, 1): Work(180, 10.6, 17.9, 1700),
}


def correlated_columns(rng, rows):
    """Standard normal. Neighbours have correlation 0.9, also across the borders of groups and of ranks."""
    z = rng.standard_normal((len(GROUP_LABELS), rows))
    for j in range(1, len(z)):
        z[j] = 0.9 * z[j - 1] + np.sqrt(1 - 0.9**2) * z[j]
    return z.T


def draw_signal(rng, x):
    """Of unit variance, from three columns in each of ten groups."""
    columns = (GROUP_SIZE * rng.choice(GROUPS, (10, 1), replace=False) + [1, 4, 8]).ravel()
    signal = x[:, columns] @ rng.standard_normal(len(columns))
    return (signal - signal.mean()) / signal.std()


def draw_outcome(rng, family, eta):
    if family == "cox":
        times, ends = rng.exponential(np.exp(-eta)), rng.exponential(4, len(eta))
        return {"y": np.minimum(times, ends), "event": (times <= ends) * 1.0}
    if family == "binomial":
        return {"y": (rng.random(len(eta)) < expit(2 * eta)) * 1.0}
    return {"y": rng.poisson(np.exp(0.7 * eta)) * 1.0 if family == "poisson" else rng.normal(eta, 0.7)}


def write_dense(folder, rng, family, rows):
    x = correlated_columns(rng, rows)
    with h5py.File(folder / "data.h5", "w") as file:
        file.update(X=x, groups=GROUP_LABELS, **draw_outcome(rng, family, draw_signal(rng, x)))
    return ["data.h5"]


def write_sparse_counts(folder, rng, family, rows):
    x = np.ceil(3 * np.maximum(correlated_columns(rng, rows) - 1.4, 0))  # 8% are not zero
    outcome = draw_outcome(rng, family, draw_signal(rng, x))
    write_sparse(folder / "data.h5", scipy.sparse.csr_matrix(x), groups=GROUP_LABELS, **outcome)
    return ["data.h5"]


def write_packed(folder, rng, family, rows):
    """With missing calls and two covariates."""
    thresholds = rng.uniform(0, 1.2, len(GROUP_LABELS))
    x = sum((correlated_columns(rng, rows) > thresholds) * 1.0 for _ in range(2))
    covariates = {"age": rng.normal(50, 10, rows), "sex": rng.integers(2, size=rows)}
    outcome = draw_outcome(rng, family, draw_signal(rng, x) + 0.03 * (covariates["age"] - 50))
    write_bed(folder / "data", np.where(rng.random(x.shape) < 0.01, np.nan, x))
    ids = pd.Index([f"s{i}" for i in range(rows)], name="IID")
    pd.DataFrame(outcome, ids).to_csv(folder / "outcome.csv")
    pd.DataFrame(covariates, ids).to_csv(folder / "covariates.csv")
    files = ["--pheno", "outcome.csv", "--response", "y", "--covariates", "covariates.csv"]
    return ["data.bed", *files, "--window", 100 * GROUP_SIZE, "--missing", "mean"]


WRITERS = {"dense": write_dense, "packed": write_packed, "sparse": write_sparse_counts}


def counts_of_a_path(les, family, store, path, rows, ranks):
    data = WRITERS[store](les.folder, np.random.default_rng(1), family, rows)
    response = ["--family", family, *(["--event", "event"] if family == "cox" else [])]
    penalty, n_lambda, ratio = PATHS[path]
    grid = ["--choose", "none", "--n-lambda", n_lambda, "--lambda-min-ratio", ratio]
    les("fit", *data, *response, *penalty, *grid, "-o", "fit.h5", team=ranks)
    with h5py.File(les.folder / "fit.h5") as file:
        # Doing less than the whole job must not pass for doing it cheaply.
        assert len(file["path/gap"]) == n_lambda
        assert file["path/gap"][:].max() <= 1e-6
        return dict(file["counts"].attrs)


@pytest.mark.parametrize("case", BUDGETS, ids=lambda case: "-".join(map(str, case)))
def test_a_path_stays_within_its_budget(les, case):
    counts, budget = counts_of_a_path(les, *case), BUDGETS[case]
    used = Work(*(counts[name].item() for name in Work._fields))
    assert all(amount <= limit for amount, limit in zip(used, budget, strict=True)), f"{used} for {budget}"
    assert counts["collectives"] > counts["allreduces"] >= used.rounds > 0


def test_the_counts_do_not_depend_on_the_farm(les, problem):
    data, found = problem.write_h5(les.folder / "data.h5"), []
    for ranks in (1, 3):
        options = ("--alpha", 1, "--n-lambda", 20, "--folds", 4, "--ranks-per-fit", 1)
        les("fit", data, *options, "-o", "fit.h5", ranks=ranks)
        with h5py.File(les.folder / "fit.h5") as file:
            found.append(dict(file["counts"].attrs))
    assert found[0]["collectives"] > 0
    assert found[0] == found[1]
