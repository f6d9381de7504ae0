"""On hard problems a run is refused with its cause, or flagged, or as good as it says.

LES_HARD_SEEDS=0:4000 runs more of each kind.
"""

import os

import numpy as np
import pytest

from checks import read
from exact_gaps import recompute
from hard_outcomes import make_outcome_case
from hard_problems import make_case
from runs import one_error

# Wild covariates in rows never at risk (two); counts near 1e-30; a fold that a covariate fits exactly.
RARE_SEEDS = (27, 98, 417, 2172)
ROUNDING = 1e-10  # of a relative gap, or a deviance over the null model's
CAUSES = ("separate the classes", "rows of each class", "cases and", "only one class", "positive weight")
CAUSES += ("events in order", "events that another row outlasts", "counts above 0", "every count exactly")
CAUSES_BEYOND_DOUBLES = ("double precision", "a double cannot")


def seeds(default):
    return range(*map(int, os.environ.get("LES_HARD_SEEDS", default).split(":")))


@pytest.mark.parametrize("seed", seeds("0:96"))
def test_no_certificate_lies(les, seed):
    assert_honest(les, make_case(seed), seed)


@pytest.mark.parametrize("seed", sorted({*seeds("0:48"), *RARE_SEEDS}))
def test_no_certificate_lies_about_times_counts_or_offsets(les, seed):
    assert_honest(les, make_outcome_case(seed), seed)


def assert_honest(les, case, seed):
    print(case.penalty, case.family, case.problem.x.shape, case.traits, case.options)
    ranks = {5: 2, 12: 3}.get(seed % 23, 1)
    run = les("fit", *case.write(les.folder), "-o", "fit.h5", team=ranks, status=None)
    if run.returncode == 2:
        causes = CAUSES + CAUSES_BEYOND_DOUBLES * int(case.beyond_doubles)
        assert any(cause in one_error(run) for cause in causes), run.stderr
        return
    assert run.returncode in (0, 3), run.stderr

    result = les.folder / "fit.h5"
    assert "cv" not in case.options or not np.isnan(read(result, "path/cv_mean")).any()
    stored = zip(*(read(result, f"path/{name}") for name in ("gap", "rss", "converged")), strict=True)
    if "explain the response exactly" not in run.stderr:
        for (gap, deviance, null), (claimed, rss, converged) in zip(
            recompute(case, result), stored, strict=True
        ):
            assert converged == (claimed <= 1e-6)
            assert converged or run.returncode == 3
            if converged:
                assert abs(gap) <= claimed + ROUNDING
                assert abs(rss - deviance) <= 1e-6 * deviance + (ROUNDING + claimed) * null
    # Flagging everything would be honest too, but useless.
    assert run.returncode == 0 or case.beyond_doubles or "has no finite fit" in run.stderr, run.stderr
