"""On hard problems a run is refused with its cause, or flagged, or as good as it says.

LES_HARD_SEEDS=0:4000 runs more of them.
"""

import os

import pytest

from checks import read
from exact_gaps import recompute
from hard_problems import make_case
from runs import one_error

SEEDS = range(*map(int, os.environ.get("LES_HARD_SEEDS", "0:96").split(":")))
ROUNDING = 1e-10  # of a relative gap, or a deviance over the null model's
CAUSES = ("separate the classes", "rows of each class", "cases and", "only one class", "positive weight")
CAUSES_BEYOND_DOUBLES = ("double precision", "a double cannot")


@pytest.mark.parametrize("seed", SEEDS)
def test_no_certificate_lies(les, tmp_path, seed):
    case = make_case(seed)
    print(case.penalty, case.family, case.problem.x.shape, case.traits, case.options)
    ranks = {5: 2, 11: 3}.get(seed % 23, 1)
    arguments = (*case.write(tmp_path), "--ranks-per-fit", ranks, "-o", "fit.h5")
    run = les("fit", *arguments, ranks=ranks, status=None)
    if run.returncode == 2:
        causes = CAUSES + CAUSES_BEYOND_DOUBLES * int(case.beyond_doubles)
        assert any(cause in one_error(run) for cause in causes), run.stderr
        return
    assert run.returncode in (0, 3), run.stderr

    result = tmp_path / "fit.h5"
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
