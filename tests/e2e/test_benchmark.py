"""The benchmark still runs. Its figures mean nothing at this size, but its gaps do."""

import h5py
import numpy as np
import pytest

from bench import tables
from bench.cases import all_cases
from bench.measure import measure
from bench.problems import Imported, Simulated


def test_the_wide_problem_has_the_stated_design(tmp_path):
    with h5py.File(Simulated(4000, 300).file(tmp_path, None)) as file:
        x, y, support = file["X"][:], file["y"][:], file["signal_columns"][:]
    correlation = np.corrcoef(x.T)
    assert correlation[0, 1:10].mean() == pytest.approx(0.5, abs=0.03)
    assert correlation[0, 10:].mean() == pytest.approx(0, abs=0.03)
    assert len(support) == 100
    unexplained = np.linalg.lstsq(x[:, support], y, rcond=None)[1][0]
    assert unexplained / (y @ y) == pytest.approx(0.25, abs=0.03)


def test_both_sides_are_timed_and_certified(les, tmp_path, birthwt):
    cases = all_cases(shrink=2000, genotypes=Imported(birthwt[0], birthwt[2]))
    rows = [*cases["genotypes"].comparisons, *cases["huge"].comparisons]
    outcomes = measure([*cases["genotypes"].jobs(), *cases["huge"].jobs()], les.binary, tmp_path, repeats=1)
    tight, default, huge = rows
    assert outcomes[tight.ours].gap <= 1e-6
    assert outcomes[tight.others[0]].gap < outcomes[default.others[0]].gap < 1e-2
    assert outcomes[huge.ours].gap <= 1e-6
    assert outcomes[huge.ours].signal_found > 0.9
    assert outcomes[huge.ours].counts["allreduces"] > 0
    assert tables.comparisons(rows, outcomes).count("times as fast") == 3
    assert tables.runs(outcomes).count("100 of 100") >= 3
