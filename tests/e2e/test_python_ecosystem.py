"""The estimators among other libraries: their tables, their selectors, and what their arguments mean."""

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pytest
from les import LESClassifier, LESRegressor, LESWarning, StabilitySelector, write_dataset
from scipy import sparse
from sklearn.feature_selection import SelectFromModel

from checks import read

pytestmark = [pytest.mark.usefixtures("for_packages"), pytest.mark.filterwarnings("ignore::les.LESWarning")]

ONE_FIT = {"alpha": 2, "lambdas": 0.2, "choose": "none"}


def cells_of(problem, form=np.asarray):
    var = pd.DataFrame({"pathway": problem.labels}, [f"GENE{j}" for j in range(20)])
    return anndata.AnnData(form(problem.x), pd.DataFrame({"age": problem.y}, map(str, range(60))), var)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_an_anndata_is_its_matrix_with_the_genes_names(tmp_path, problem, form):
    cells, is_old = cells_of(problem, form), problem.y > 3
    frame = pd.DataFrame(problem.x, columns=cells.var_names)
    expected = LESClassifier(problem.labels, **ONE_FIT).fit(frame, is_old)
    model = LESClassifier(cells.var["pathway"], **ONE_FIT).fit(cells, is_old)
    assert list(model.selected_features_) == list(expected.selected_features_) != []

    cells.write_h5ad(tmp_path / "cells.h5ad")
    for new in (cells[:9], anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r"), frame):
        np.testing.assert_allclose(model.predict_proba(new)[:9], expected.predict_proba(frame)[:9], atol=1e-6)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(cells[:, ::-1])

    write_dataset(tmp_path / "data.h5", cells, "age", cells.var["pathway"])
    assert read(tmp_path / "data.h5", "feature_names")[3] == b"GENE3"
    np.testing.assert_array_equal(read(tmp_path / "data.h5", "y"), problem.y)


def test_repeated_genes_keep_their_groups_and_are_selected_from(problem):
    cells = cells_of(problem)
    cells.var_names = ["A", *cells.var_names[1:-1], "A"]
    selector = StabilitySelector(cells.var["pathway"], pairs=5, false_groups=2)
    with pytest.warns(LESWarning, match="var_names repeats 'A'"):
        kept = selector.fit_transform(cells, problem.y)
    assert list(selector.feature_names_in_[[0, -1]]) == ["A", "A-1"]
    assert list(selector.group_probabilities_.index) == list(pd.unique(problem.labels))
    assert kept.size > 0
    np.testing.assert_array_equal(kept, problem.x[:, np.isin(problem.labels, selector.selected_groups_)])


def test_a_polars_frame_gives_the_fit_of_a_pandas_frame(tmp_path, problem):
    columns = {
        "a": problem.x[:, 0].tolist(),
        "site": ["west", "east", "north", None, "east"] * 12,
        "dose": ["high", "low", "low"] * 20,
        "smokes": [True, False, None, False] * 15,
    }
    ours = pl.DataFrame(columns).cast({"site": pl.Categorical, "dose": pl.Enum(["low", "high"])})
    theirs = pd.DataFrame(columns).astype(
        {"site": "category", "dose": pd.CategoricalDtype(["low", "high"]), "smokes": float}
    )
    y = problem.y + 3 * (theirs["site"] == "west").to_numpy()
    model = LESRegressor(missing="mean", **ONE_FIT).fit(ours, pl.Series(y))
    expected = LESRegressor(missing="mean", **ONE_FIT).fit(theirs, y)
    assert list(model.coef_names_) == ["a", "site=north", "site=west", "dose=high", "smokes"]
    assert "site=west" in model.selected_features_
    np.testing.assert_array_equal(model.predict(ours[1:3]), expected.predict(theirs[1:3]))

    for name, frame in (("ours.h5", ours), ("theirs.h5", theirs)):
        write_dataset(tmp_path / name, frame, y)
    np.testing.assert_array_equal(read(tmp_path / "ours.h5", "X"), read(tmp_path / "theirs.h5", "X"))
    with pytest.raises(ValueError, match="'site' holds text"):
        model.fit(pl.DataFrame(columns), y)


def test_genes_that_were_not_measured_are_skipped(problem):
    expected = LESRegressor({"a": ["x0", "x1"]}, **ONE_FIT).fit(problem.x, problem.y)
    sets = {"lost": ["TP53"], "a": ["x0", "BRCA1", "x1"]}
    for groups in (sets, {"TP53": "lost", "x0": "a", "BRCA1": "a", "x1": "a"}):
        with pytest.warns(LESWarning, match="the data lacks: 'TP53', 'BRCA1'$"):
            model = LESRegressor(groups, group_weights={"lost": 2}, **ONE_FIT).fit(problem.x, problem.y)
        np.testing.assert_array_equal(model.coef_, expected.coef_)


@pytest.mark.parametrize("kind", [LESRegressor, LESClassifier])
def test_select_from_model_keeps_the_columns_that_the_model_uses(kind):
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.normal(size=(300, 6)), columns=list("abcdef"))
    x.insert(1, "site", pd.Categorical(np.resize(["east", "north", "west"], 300)))
    y = x["a"] + x["c"] - x["d"] + 2 * (x["site"] == "west")
    x[["a", "c"]] *= 1e-3, 1e8  # so the coefficients differ by 11 orders
    y = y > 0.5 if kind is LESClassifier else y
    options = {"penalty": "lasso", "lambdas": 0.08, "choose": "none"}
    selector = SelectFromModel(kind(**options)).fit(x, y)
    assert list(selector.get_feature_names_out()) == ["a", "site", "c", "d"]
    assert selector.transform(x).shape == (300, 4)
    assert (selector.estimator_.coef_.size, selector.estimator_.penalty) == (8, "lasso")
    assert list(selector.set_params(threshold=10).get_feature_names_out()) == ["a"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 0.2, "lambdas": None, "choose": "bic", "n_lambda": 5}, "alpha is the shape"),
        ({"groups": [-1, -1, *range(18)]}, "the label -1 in groups makes one penalised group"),
        ({"group_weights": {"x1": 0, "x2": 0.5}}, "'x2' has 0.5 in place of 0.0526, so 9.5 times its usual"),
    ],
)
def test_an_argument_that_means_something_else_elsewhere_gets_a_warning(problem, arguments, message):
    with pytest.warns(LESWarning, match=message):
        LESRegressor(**ONE_FIT | arguments).fit(problem.x, problem.y)
