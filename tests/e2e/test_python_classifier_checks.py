"""scikit-learn's own checks. Each estimator has a file, so that they run side by side."""

import pytest
from les import LESClassifier

from conventions import assert_passes_every_check


@pytest.mark.usefixtures("for_packages")
def test_the_classifier_follows_the_conventions(monkeypatch):
    assert_passes_every_check(LESClassifier(), monkeypatch)
