"""What a fit prints, and `les show`: rankings, exact numbers, and other fits of the path."""

import json
import shutil

import h5py
import les as package
import numpy as np
import pandas as pd
import pytest

from checks import read
from problems import FORMAT_1, make_problem
from runs import datasets, one_error, shown, stored, table

QUICK = ("--alpha", 1, "--n-lambda", 10, "--tune", "bic")


def test_show_repeats_the_run_and_gives_exact_numbers(les, birthwt):
    printed = les("fit", *birthwt, *QUICK, "-o", "fit.h5").stdout
    assert les("show", "fit.h5").stdout == printed
    found = datasets(les.folder / "fit.h5")
    chosen = {
        name.decode(): b for name, b in zip(found["feature_names"], found["model/coef"], strict=True) if b
    }
    chosen["(intercept)"] = found["model/intercept"]
    assert all(name in printed for name in chosen)
    shown = table(les("show", "fit.h5", "--format", "csv"))
    assert dict(zip(shown.feature, shown.coefficient, strict=True)) == chosen
    document = json.loads(les("show", "fit.h5", "--format", "json").stdout)
    assert {row["feature"]: row["coefficient"] for row in document["coefficients"]} == chosen
    assert [row["bic"] for row in document["path"]] == found["path/bic"].tolist()


def test_names_stay_text(les):
    names = [b"=1+cmd()", b'a,"b"\\', "größe".encode(), b"caf\xe9\x1b[2J"]
    path = make_problem(sizes=(4,)).write_h5(les.folder / "data.h5")
    with h5py.File(path, "r+") as file:
        del file["feature_names"]
        file["feature_names"] = np.array(names)
    assert (
        "\x1b"
        not in les("fit", path, "--alpha", 1, "--lambda", 1e-5, "--tune", "none", "-o", "fit.h5").stdout
    )
    assert table(les("show", "fit.h5", "--format", "csv")).feature.tolist()[1:4] == [
        "'=1+cmd()",
        'a,"b"\\',
        "größe",
    ]
    rows = json.loads(les("show", "fit.h5", "--format", "json").stdout)["coefficients"]
    assert [row["feature"] for row in rows[1:]] == ["=1+cmd()", 'a,"b"\\', "größe", "café\x1b[2J"]


@pytest.fixture(scope="module")
def small_units(module_les):
    """The first group is the strongest, but its large columns give it the least coefficients."""
    problem = make_problem(n=150)
    problem.x[:, :3] *= 1e4
    problem.x[:, 8] = 7
    problem.members.append([1, 19])
    data = problem.write_csv(module_les.folder / "data.csv")
    options = ("--alpha", "1,4", "--n-lambda", 30, "--folds", 4)
    printed = module_les("fit", *data, *options, "-o", "fit.h5").stdout
    simpler = module_les("fit", *data, *options, "--choose", "cv-1se", "-o", "1se.h5").stdout
    return module_les, problem, printed, simpler


def test_groups_and_features_are_ranked_by_their_standardised_size(small_units):
    les, problem, printed, _ = small_units
    found = datasets(les.folder / "fit.h5")
    effects = found["model/coef"] * problem.x.std(axis=0)
    norms = pd.Series(
        {f"g{k}": np.linalg.norm(effects[members]) for k, members in enumerate(problem.members)}
    )
    norms = norms[norms > 0].sort_values(ascending=False)
    assert (norms.index[0], found["feature_sd"][8]) == ("g0", 0)
    fit = package.load(les.folder / "fit.h5")
    for groups in (shown(les, "groups").set_index("group"), fit.ranked_groups()):
        assert list(groups.index) == list(norms.index)
        np.testing.assert_allclose(groups["standardized_norm"], norms)
    features = [f"x{j}" for j in np.argsort(-abs(effects))[: np.count_nonzero(effects)]]
    assert list(fit.ranked_coefficients().index) == features
    listed = [line.split()[0] for line in printed.splitlines() if line[:1] in ("g", "x")]
    assert listed == ["group", *norms.index, *features]

    explained = 1 - found["path/cv_mean"].min() / found["null/cv_deviance"]
    lines = printed.splitlines()
    assert lines[2].startswith(f"Cross-validated R-squared: {explained:.3f}")
    assert [line for line in lines if "gap" in line] == lines[-1:]


def test_new_columns_and_keys_come_after_the_released_ones(small_units):
    les = small_units[0]
    document = json.loads(les("show", "fit.h5", "--format", "json").stdout)
    assert list(document)[-6:] == ["intercept", "gap", "coefficients", "path", "groups", "models"]
    assert list(document["coefficients"][0]) == ["feature", "coefficient", "group", "standardized_coef"]
    with h5py.File(les.folder / "fit.h5") as file:
        assert file.attrs["format_version"] == 1


def test_another_rule_gives_what_a_fit_by_it_gives(small_units):
    les, _, printed, simpler = small_units
    found = datasets(les.folder / "fit.h5")
    mean, best = found["path/cv_mean"], found["model/index"]
    near = (mean <= mean[best] + found["path/cv_se"][best]) & (
        found["path/shape"] == found["path/shape"][best]
    )
    index = near.argmax()
    assert found["model/index_1se"] == index == read(les.folder / "1se.h5", "model/index") != best
    assert les("show", "fit.h5", "--choose", "cv-1se").stdout == simpler
    assert les("show", "1se.h5", "--choose", "cv", ranks=2).stdout == printed
    expected = les("predict", "1se.h5", "data.csv").stdout
    for options in (
        ("--choose", "cv-1se"),
        ("--index", index),
        ("--lambda", f"{found['path/lambda'][index]:.6g}"),
    ):
        run = les("predict", "fit.h5", "data.csv", *options)
        assert (run.stdout, run.stderr) == (expected, "")


def test_a_lambda_is_sought_on_the_chosen_path_first(small_units):
    les = small_units[0]
    lambdas, best = stored(les, "path/lambda"), stored(les, "model/index")
    other = (best + 30) % 60
    for value, index, words in (
        (lambdas[best] * 1.05, best, "nearest"),
        (lambdas[other], other, "path of alpha"),
    ):
        run = les("show", "fit.h5", "--lambda", value, "--format", "json")
        assert json.loads(run.stdout)["index"] == index
        assert words in run.stderr


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("show fit.h5 --choose bic", "fit again with --choose bic"),
        ("show fit.h5 --choose none", "must be one of"),
        ("show fit.h5 --index 60", "from 0 to 59"),
        ("show fit.h5 --index 1 --lambda 1", "contradicts"),
        (f"show {FORMAT_1 / 'splits.h5'} --index 1", "les fit"),
        ("predict fit.h5 data.csv --score --response absent", "'absent'"),
        ("predict fit.h5 data.csv --score --weights absent", "--weights"),
    ],
)
def test_a_fit_or_a_score_that_cannot_be_given_is_refused(small_units, command, words):
    assert words in one_error(small_units[0](*command.split(), status=2))


def test_a_path_without_a_choice_is_shown_by_lambda_only_when_that_is_enough(les, problem):
    options = ("--alpha", "1,2", "--lambda", "1,0.1", "--choose", "none", "-o", "fit.h5")
    assert "no rows were held out" in les("fit", problem.write_h5(les.folder / "data.h5"), *options).stdout
    assert "--index" in one_error(les("show", "fit.h5", "--lambda", 0.1, status=2))
    assert "alpha 2, lambda 0.1" in les("show", "fit.h5", "--index", 3).stdout


def test_thousands_of_features_print_on_one_page(les):
    data = make_problem(n=300, sizes=(10,) * 300).write_h5(les.folder / "data.h5")
    options = ("--penalty", "group-lasso", "--n-lambda", 2, "--lambda-min-ratio", 0.01, "--tol", 1e-3)
    les("fit", data, *options, "--choose", "none", "-o", "fit.h5")
    printed = les("show", "fit.h5", "--index", 1).stdout
    n_features = stored(les, "path/n_features")[1]
    assert n_features > 1000
    assert f"and {n_features - 30} more coefficients" in printed
    assert len(printed.splitlines()) < 70


@pytest.mark.parametrize("damaged", ["path/coef/indices", "membership/indptr", "model/index"])
def test_a_damaged_result_is_refused(les, damaged):
    shutil.copy(FORMAT_1 / "fit.h5", les.folder)
    with h5py.File(les.folder / "fit.h5", "r+") as file:
        file[damaged][...] = 10**6
    assert damaged in one_error(les("show", "fit.h5", status=2))
