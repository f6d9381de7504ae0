"""The Python package against the program, and the manual's examples."""

import re

import h5py
import les as package
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from checks import assert_certified, read
from outcomes import make_outcome
from problems import ROOT

QUICK = ("--n-lambda", 8, "--folds", 3, "-o", "fit.h5")


@pytest.mark.usefixtures("for_packages")
@pytest.mark.filterwarnings("ignore::les.LESWarning")
def test_the_manuals_examples_give_the_fit_of_the_csv(les, tmp_path, birthwt, monkeypatch):
    (tmp_path / "inputs").symlink_to(ROOT / "inputs")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)
    exec("".join(examples), variables := {})
    les("fit", "births.h5", "--search", "guided", "-o", "fit.h5")
    les("fit", *birthwt, "--search", "guided", "-o", "direct.h5")
    expected = read(tmp_path / "direct.h5", "model/coef")
    np.testing.assert_allclose(read(tmp_path / "fit.h5", "model/coef"), expected, atol=1e-8)
    np.testing.assert_allclose(variables["model"].coef_, expected, atol=1e-4)
    assert "uterine_irritability" in variables["selector"].selected_groups_


@pytest.mark.parametrize("kind", ["f8", "f4", "i1"])
def test_arrays_keep_their_type_even_when_square(les, tmp_path, problem, kind):
    problem.x, problem.y = (3 * problem.x[:20]).astype(kind), problem.y[:20]
    package.write_dataset(tmp_path / "data.h5", problem.x, problem.y, problem.labels)
    assert read(tmp_path / "data.h5", "X").dtype == kind
    les("fit", "data.h5", *QUICK)
    assert_certified(tmp_path / "fit.h5", problem)


def test_a_frame_gives_the_fit_of_its_csv(les, tmp_path, problem):
    frame = pd.DataFrame(problem.x[:, :4], columns=["größe", "b", "age", "w"])
    frame["w"] = frame["w"].abs()
    frame["site"] = pd.Categorical(np.resize(["east", "north", "west"], 60))
    frame["status"] = np.where(problem.y + 2 * (frame["site"] == "west") > 3.5, "ill", "healthy")
    frame.loc[3, "b"] = np.nan
    frame.to_csv(tmp_path / "data.csv", index=False)
    package.write_dataset(tmp_path / "data.h5", frame, "status")
    options = ("--family", "binomial", "--weights", "w", "--unpenalized", "age", "--missing", "mean", *QUICK)

    les("fit", "data.csv", "--response", "status", *options)
    expected = package.load(tmp_path / "fit.h5")
    les("fit", "data.h5", *options)
    fit = package.load(tmp_path / "fit.h5")
    assert fit.classes == ["healthy", "ill"]
    assert list(fit.feature_names) == ["größe", "b", "site=north", "site=west"]
    assert list(fit.group_names) == ["größe", "b", "site"]
    pd.testing.assert_frame_equal(fit.coefficient_path(), expected.coefficient_path())
    pd.testing.assert_frame_equal(fit.covariates, expected.covariates)


@pytest.mark.parametrize(("family", "ratio"), [("cox", "hazard_ratio"), ("poisson", "rate_ratio")])
def test_a_frame_gives_its_events_and_offsets(les, tmp_path, family, ratio):
    outcome = make_outcome(family)
    frame = pd.read_csv(outcome.write(tmp_path / "data.csv")[0], float_precision="round_trip")
    groups = dict(zip(outcome.problem.names, outcome.problem.labels, strict=True))
    event = {"event": "died"} if family == "cox" else {}
    package.write_dataset(tmp_path / "data.h5", frame, "y", groups, offset="known", **event)
    roles = (
        "--offset",
        "offset",
        "--weights",
        "w",
        "--unpenalized",
        "age",
        *(["--event", "event"] * len(event)),
    )
    les("fit", "data.h5", "--family", family, *roles, "--alpha", 2, *QUICK)
    assert_certified(tmp_path / "fit.h5", outcome.problem, **outcome.terms)
    fit = package.load(tmp_path / "fit.h5")
    coef = read(tmp_path / "fit.h5", "model/coef")
    np.testing.assert_allclose(fit.coefficients()[ratio], np.exp(coef[coef != 0]))
    np.testing.assert_allclose(
        fit.unpenalized()[ratio], np.exp(read(tmp_path / "fit.h5", "model/covariate_coef"))
    )
    assert (fit.intercept() == 0) == (family == "cox")


def with_repeated_entries(x):
    once = sparse.csc_matrix(x)
    return sparse.csc_matrix(
        (np.repeat(once.data / 2, 2), np.repeat(once.indices, 2), 2 * once.indptr), x.shape
    )


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, with_repeated_entries])
def test_a_sparse_matrix_stays_sparse(les, tmp_path, problem, form):
    problem.x[problem.x < problem.x.mean(axis=0)] = 0
    package.write_dataset(tmp_path / "data.h5", form(problem.x), problem.y, problem.labels)
    assert len(read(tmp_path / "data.h5", "X/data")) == np.count_nonzero(problem.x)
    les("fit", "data.h5", "--alpha", 1, *QUICK)
    assert_certified(tmp_path / "fit.h5", problem)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"event": [1, 0]}, "event has the shape"),
        ({"event": "e"}, "no column 'e'"),
        ({"offset": "a"}, "rename"),
    ],
)
def test_bad_events_and_offsets_are_refused(tmp_path, roles, message):
    frame = pd.DataFrame(np.eye(3), columns=["y", "a", "offset"])
    with pytest.raises(ValueError, match=message):
        package.write_dataset(tmp_path / "data.h5", frame, **roles)


def test_columns_without_a_group_stand_alone(tmp_path):
    groups = {"a": "c", "b": "c"}
    package.write_dataset(tmp_path / "data.h5", np.eye(5, 4), np.arange(5), groups, feature_names="abcd")
    assert list(read(tmp_path / "data.h5", "groups")) == [b"c", b"c", b"c (alone)", b"d"]


def test_a_mask_is_kept_and_an_ignored_index_is_told(tmp_path):
    x, groups = np.ma.masked_equal(np.eye(2, dtype=np.int8), 0), pd.Series({1: "b", 0: "a"})
    with pytest.warns(package.LESWarning, match="groups is taken in its own order"):
        package.write_dataset(tmp_path / "data.h5", x, x[0], groups)
    np.testing.assert_array_equal(read(tmp_path / "data.h5", "X"), [[1, np.nan], [np.nan, 1]])
    np.testing.assert_array_equal(read(tmp_path / "data.h5", "y"), [1, np.nan])
    with pytest.raises(FileNotFoundError, match=r"no folder .*absent$"):
        package.write_dataset(tmp_path / "absent" / "data.h5", x, x[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((3, 2)), np.ones(4)), "3 rows"),
        ((np.ones(3), np.ones(3)), "two dimensions"),
        ((np.ones((3, 2)), np.ones(3), [1, 2, 3]), "2 columns"),
        ((pd.DataFrame({"a": [1, 2]}), "y"), "no column 'y'"),
        ((pd.DataFrame({"a": ["1", "oops"], "y": [1, 2]}),), "'a' is not numeric"),
        ((pd.DataFrame({"a": [1, 2], "y": [1, 2]}), "y", {"z": 1}), "'z'"),
        ((pd.DataFrame({"a": [1, 2]}), pd.Series([1, 2], index=[1, 0])), "different indexes"),
        ((pd.DataFrame(np.eye(2), columns=["a", "a"]), [1, 2]), "more than once"),
    ],
)
def test_a_bad_dataset_is_refused_and_the_old_file_kept(tmp_path, arguments, message):
    target = tmp_path / "data.h5"
    target.write_text("old")
    with pytest.raises(ValueError, match=message):
        package.write_dataset(target, *arguments)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_loaded_fit_predicts_as_the_program_does(les, tmp_path, problem):
    problem.members.append([0, 19])
    data = problem.write_csv(tmp_path / "data.csv", age=np.arange(60.0))
    les("fit", *data, "--unpenalized", "age", *QUICK)
    les("predict", "fit.h5", data[0], "-o", "predicted.csv")
    fit, table = package.load(tmp_path / "fit.h5"), pd.read_csv(data[0])
    coef = pd.concat([fit.coefficients()["coefficient"], fit.covariates.loc[fit.chosen]])
    expected = pd.read_csv(tmp_path / "predicted.csv")["prediction"]
    np.testing.assert_allclose(fit.intercept() + table[coef.index] @ coef, expected, rtol=1e-6)
    assert fit.coefficients().loc["x0", "group"] == "g0; g6"
    assert len(fit.groups()) == fit.path["n_groups"][fit.chosen]
    assert fit.groups(0).empty
    assert fit.coefficients(0).empty


def test_studies_load_as_tables(les, tmp_path, birthwt):
    methods = ("--penalty", "lasso,les", "--tune", "bic", "--n-lambda", 10)
    les("splits", *birthwt, *methods, "--splits", 4, "-o", "splits.h5")
    les("simulate", *methods, "--example", "3,1", "--replicates", 3, "-o", "simulation.h5")
    splits, simulation = package.load(tmp_path / "splits.h5"), package.load(tmp_path / "simulation.h5")

    errors = read(tmp_path / "splits.h5", "splits/les/bic/mse")
    expected = [errors.mean(), errors.std(ddof=1) / 2]
    assert list(splits.summary().loc[("les", "bic"), ["mse", "mse_se"]]) == pytest.approx(expected)
    frequency = read(tmp_path / "splits.h5", "splits/lasso/bic/group_frequency")
    assert splits.group_frequency().loc["smoking", ("lasso", "bic")] == frequency[3]

    stored = "simulation/1/les/bic/"
    mean = read(tmp_path / "simulation.h5", stored + "model_error").mean()
    assert simulation.summary().loc[("1", "les", "bic"), "model_error"] == pytest.approx(mean)
    frequency = read(tmp_path / "simulation.h5", stored + "feature_frequency")
    assert list(simulation.feature_frequency(1)["les", "bic"]) == list(frequency)


def test_other_files_are_refused(tmp_path, problem):
    with pytest.raises(package.ResultError, match="not a result"):
        package.load(problem.write_h5(tmp_path / "data.h5"))
    with h5py.File(tmp_path / "later.h5", "w") as file:
        file.attrs.update(kind="fit", format_version=3)
    with pytest.raises(package.ResultError, match="format version 3"):
        package.load(tmp_path / "later.h5")
