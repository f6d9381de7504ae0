"""scikit-learn's own checks."""

import warnings
from pathlib import Path

import pytest
from les import LESClassifier, LESRegressor, LESWarning
from les.program.messages import RESULT_FILE
from les.program.session import Session
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    check_estimator,
    check_fit_idempotent,
)

pytestmark = [pytest.mark.usefixtures("for_packages"), pytest.mark.filterwarnings("ignore::les.LESWarning")]


def assert_passes_every_check(estimator, monkeypatch):
    """None may be skipped."""
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # else one is
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LESWarning)  # their data is tiny, and often noise
        results = check_estimator(estimator, on_fail=None)
        check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
    assert [(one["check_name"], one["exception"]) for one in results if one["status"] != "passed"] == []
    assert "check_sample_weight_equivalence_on_sparse_data" in {one["check_name"] for one in results}


def reuse_identical_runs(monkeypatch):
    """Over half of the checks' fits give the program the very bytes and options of an earlier one."""
    run, finished = Session.run, {}

    def run_once(session, arguments):
        words = (str(word).replace(str(session.folder), "") for word in arguments)
        key = (*words, *map(Path.read_bytes, sorted(session.folder.iterdir())))
        if key not in finished:
            finished[key] = run(session, arguments), (session.folder / RESULT_FILE).read_bytes()
        outcome, result = finished[key]
        (session.folder / RESULT_FILE).write_bytes(result)
        return outcome

    monkeypatch.setattr(Session, "run", run_once)


@pytest.mark.parametrize("kind", [LESRegressor, LESClassifier])
def test_an_estimator_without_arguments_follows_the_conventions(monkeypatch, kind):
    check_fit_idempotent(kind.__name__, kind())  # with a run for each fit, which shows that reuse is sound
    reuse_identical_runs(monkeypatch)
    assert_passes_every_check(kind(), monkeypatch)
