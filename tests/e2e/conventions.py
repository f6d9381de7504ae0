"""Runs scikit-learn's checks of an estimator."""

import warnings

from les import LESWarning
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator


def assert_passes_every_check(estimator, monkeypatch):
    """None may be skipped."""
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # else one is
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LESWarning)  # their data is tiny, and often noise
        results = check_estimator(estimator, on_fail=None)
        check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
    assert [(one["check_name"], one["exception"]) for one in results if one["status"] != "passed"] == []
    assert "check_sample_weight_equivalence_on_sparse_data" in {one["check_name"] for one in results}
