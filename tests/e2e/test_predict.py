"""`les predict`: missing values, the choice of a fit, and predictions out of range."""

import numpy as np
import pandas as pd
import pytest

from problems import FORMAT_2
from runs import datasets, one_error, stored, table

QUICK = ("--alpha", 1, "--n-lambda", 10, "--tune", "bic")


def test_predict_imputes_from_the_training_rows_and_numbers_the_rows_it_keeps(les, problem):
    data = problem.write_csv(les.folder / "data.csv")
    les("fit", *data, *QUICK, "--unpenalized", "x0", "-o", "fit.h5", ranks=2)
    found = datasets(les.folder / "fit.h5")
    coefficients = np.r_[found["model/covariate_coef"], found["model/coef"]]
    assert coefficients[1] != 0
    new = pd.DataFrame(problem.x[:5] + 10, columns=problem.names)
    new.loc[1, "x0"] = new.loc[3, "x1"] = np.nan
    new[problem.names[::-1]].to_csv(les.folder / "new.csv", index=False)
    expected = found["model/intercept"] + np.where(new.isna(), problem.x.mean(0), new) @ coefficients

    les("predict", "fit.h5", "new.csv", status=2)
    np.testing.assert_allclose(
        table(les("predict", "fit.h5", "new.csv", "--missing", "mean")).prediction, expected
    )
    kept = table(les("predict", "fit.h5", "new.csv", "--missing", "drop", ranks=2))
    assert kept.row.tolist() == [1, 3, 5]
    np.testing.assert_allclose(kept.prediction, expected[[0, 2, 4]])


def test_predict_needs_an_index_when_no_fit_was_chosen(les, problem):
    path = problem.write_h5(les.folder / "data.h5")
    les("fit", path, "--penalty", "lasso", "--n-lambda", 5, "--tune", "none", "-o", "fit.h5")
    assert "--index" in one_error(les("predict", "fit.h5", path, status=2))
    les("predict", "fit.h5", path, "--index", 4, "-o", "out.csv")
    residuals = problem.y - pd.read_csv(les.folder / "out.csv").prediction
    assert residuals @ residuals == pytest.approx(stored(les, "path/rss")[4])


@pytest.mark.parametrize("family", ["cox", "poisson"])
def test_a_prediction_beyond_a_double_is_pointed_out(les, family):
    folder = FORMAT_2
    rows = pd.read_csv(folder / "new.csv")
    rows.loc[1:2, "known"] = [1000, -1000]
    rows.to_csv(les.folder / "new.csv", index=False)
    said = les("predict", folder / f"{family}.h5", "new.csv").stderr
    assert all(words in said for words in ("2 rows", "row 2", "--type link"))
    assert "warning" not in les("predict", folder / f"{family}.h5", "new.csv", "--type", "link").stderr
