"""Ranks whose BLAS, kernels and exp and log all differ, as on a cluster of mixed nodes."""

import platform

import numpy as np
import pytest

from checks import ROUNDING, read
from exact_gaps import recompute
from hard_problems import FAMILIES, PENALTIES, Case, make_case
from problems import make_problem
from runs import datasets, table

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="the settings are for x86-64")

OLDEST = ["OPENBLAS_CORETYPE=Prescott", "LES_KERNELS=portable", "GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-FMA"]
TWO = [[], OLDEST]
THREE = [OLDEST, ["OPENBLAS_CORETYPE=Nehalem", "LES_KERNELS=avx2"], []]
SHORT = ("--n-lambda", 8, "--lambda-min-ratio", 0.02)
CV = (*SHORT, "--folds", 2)
FEW_SHAPES = ("--alpha", "1,16", "--mix", 0.5)


def test_the_settings_do_change_the_arithmetic(les, problem):
    fit = ("fit", problem.write_h5(les.folder / "data.h5"), *CV)
    les(*fit, "-o", "own.h5")
    les(*fit, "-o", "oldest.h5", ranks=[OLDEST])
    own, oldest = (read(les.folder / name, "path/rss") for name in ("own.h5", "oldest.h5"))
    assert np.any(own != oldest)
    np.testing.assert_allclose(own, oldest, rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_every_penalty_and_family_is_certified_and_agrees_with_one_rank(les, penalty, family):
    is_wide = (PENALTIES.index(penalty) + FAMILIES.index(family)) % 2
    problem = make_problem(n=70, sizes=(3, 5, 1, 4) * (12 if is_wide else 2), family=family)
    age = np.random.default_rng(1).normal(50, 10, 70)
    options = CV if is_wide else (*SHORT, "--choose", "bic")
    case = Case(problem, penalty, family, covariates={"age": age}, options=[*options, *FEW_SHAPES])
    fit = ["fit", *case.write(les.folder)]
    ranks = THREE if penalty == "les" else TWO
    les(*fit, "-o", "mixed.h5", team=ranks)
    mixed = les.folder / "mixed.h5"
    assert max(abs(gap) for gap, _, _ in recompute(case, mixed)) <= 1e-6 + ROUNDING
    if penalty != "group-bridge":  # whose local minimum depends on the way there
        les(*fit, "-o", "alone.h5")
        name = "path/cv_mean" if is_wide else "path/bic"
        np.testing.assert_allclose(read(mixed, name), read(les.folder / "alone.h5", name), rtol=0.02)


@pytest.mark.parametrize("seed", [0, 8, 14, 26, 216])
def test_hard_problems_end_as_they_do_on_one_rank(les, seed):
    fit = ("fit", *make_case(seed).write(les.folder), "-o", "fit.h5")
    assert les(*fit, team=TWO, status=None).returncode == les(*fit, status=None).returncode


@pytest.mark.parametrize("team_size", [1, 2])
@pytest.mark.parametrize("command", ["simulate", "splits", "fit"])
def test_studies_and_farms_agree_with_one_rank(les, command, team_size):
    data = make_problem(n=90, family="binomial").write_h5(les.folder / "data.h5")
    arguments = {
        "simulate": ("--replicates", 2, "--example", 3, "--df", "randomized", *SHORT),
        "splits": (data, "--family", "binomial", "--splits", 2, "--penalty", "les,group-bridge", *CV),
        "fit": (data, "--family", "binomial", "--penalty", "adaptive-les", "--holdout", data, *SHORT),
    }[command]
    arguments += () if command == "fit" else FEW_SHAPES
    les(command, *arguments, "--ranks-per-fit", team_size, "-o", "mixed.h5", ranks=TWO)
    les(command, *arguments, "-o", "alone.h5")
    mixed, alone = datasets(les.folder / "mixed.h5"), datasets(les.folder / "alone.h5")
    errors = [name for name in alone if name.endswith(("/model_error", "/deviance", "/holdout_error"))]
    assert errors
    for name in errors:
        np.testing.assert_allclose(mixed[name], alone[name], rtol=0.02, err_msg=name)


def test_the_other_commands_print_what_one_rank_prints(les, birthwt):
    les("import", *birthwt, "-o", "data.h5", ranks=TWO)
    les("fit", "data.h5", "--solver", "gpbb", *CV, "-o", "fit.h5", team=TWO)
    assert les("show", "fit.h5", ranks=TWO).stdout == les("show", "fit.h5").stdout
    predict = ("predict", "fit.h5", "data.h5")
    np.testing.assert_allclose(table(les(*predict, ranks=TWO)).prediction, table(les(*predict)).prediction)
    les("splits", "data.h5", "--splits", 2, "--penalty", "lasso", *CV, "-o", "part.h5")
    assert les("merge", "part.h5", "-o", "all.h5", ranks=TWO).stdout == les("show", "part.h5").stdout
