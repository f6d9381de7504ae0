"""`les simulate`, whole and in shards."""

import numpy as np
import pytest

from problems import ROOT
from runs import assert_identical, datasets, one_error, table

GRID = ["--n-lambda", 15, "--alpha", "0.5,2"]
SIMULATE = ["simulate", "--example", "2,4", "--replicates", 5, *GRID, "--mix", 0.5]


@pytest.fixture(scope="module")
def simulation(module_les):
    module_les(*SIMULATE, "-o", "whole.h5")
    return module_les.folder / "whole.h5"


def test_a_simulation_is_identical_on_any_number_of_teams(les, simulation):
    les(*SIMULATE, "-o", "out.h5", ranks=3)
    assert_identical(les.folder / "out.h5", simulation)


def test_teams_of_two_see_the_same_data_and_agree_exactly_with_each_other(les, simulation):
    small = ["simulate", "--example", "2,4", "--replicates", 2, "--n-lambda", 15, "--penalty", "lasso"]
    small += ["--ranks-per-fit", 2]
    les(*small, "-o", "one.h5", ranks=2)
    les(*small, "-o", "two.h5", ranks=4)
    assert_identical(les.folder / "two.h5", les.folder / "one.h5")
    name = "simulation/4/lasso/holdout/model_error"
    np.testing.assert_allclose(
        datasets(les.folder / "two.h5")[name], datasets(simulation)[name][:2], rtol=0.02
    )


def test_a_replicate_does_not_depend_on_what_else_is_asked_for(les, simulation):
    method = ["--penalty", "les", "--tune", "bic"]
    les("simulate", "--example", 4, "--replicates", 3, *GRID, *method, "-o", "o.h5")
    name = "simulation/4/les/bic/model_error"
    np.testing.assert_array_equal(datasets(les.folder / "o.h5")[name], datasets(simulation)[name][:3])


def test_the_printed_table_has_means_and_standard_errors(les, simulation):
    errors = datasets(simulation)["simulation/2/les/bic/model_error"]
    mean, standard_error = errors.mean(), errors.std(ddof=1) / np.sqrt(5)
    assert f"{mean:.3f} ({standard_error:.3f})" in les("show", simulation).stdout
    summary = table(les("show", simulation, "--format", "csv"))
    row = summary.set_index(["example", "penalty", "tune"]).loc[2, "les", "bic"]
    assert (row.model_error, row.model_error_se) == pytest.approx((mean, standard_error))


def test_an_unpenalised_fit_has_the_model_error_of_least_squares(les):
    design = ["--n", 40, "--group-sizes", "3x2", "--covariance", "ar1:4:0.8"]
    design += ["--coefficients", "1,0,1", "--snr", 2]
    les("simulate", *design, "--penalty", "lasso", "--lambda", 1e-5, "--tune", "none", "-o", "out.h5")
    errors = datasets(les.folder / "out.h5")["simulation/custom/lasso/none/model_error"]
    variance = (2 + 2 * 0.8**2) / 2
    expected = variance * 6 / (40 - 6 - 2)  # the mean of an inverse Wishart matrix, with an intercept
    assert len(errors) == 1000
    assert abs(errors.mean() - expected) < 4 * errors.std() / np.sqrt(1000)


def test_the_example_configs_run(les):
    quick = ["--replicates", 1, "--penalty", "les", "--alpha", 1, "--n-lambda", 10]
    for name, key, size in (("wide", "wide", 2000), ("example3", "mixture", 25)):
        les("simulate", "--config", ROOT / "inputs" / f"{name}-design.cfg", *quick, "-o", "out.h5")
        assert datasets(les.folder / "out.h5")[f"designs/{key}/coef"].shape == (size,)
    (les.folder / "inputs").symlink_to(ROOT / "inputs")
    assert "smoke" in les("fit", "--config", "inputs/birthwt.cfg", "--alpha", 1, "-o", "out.h5").stdout


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--example 5", "--example"),
        ("--shard 3/3", "--shard"),
        ("--coefficients 1", "--group-sizes"),
        ("--group-sizes 2 --coefficients 0,0", "--coefficients"),
        ("--group-sizes 2 --coefficients 1x3", "--coefficients"),
        ("--group-sizes 3 --coefficients 1 --covariance equal:3:-0.6", "equal:3:-0.6"),
        ("--group-sizes 3 --coefficients 1 --covariance ar1:2:0.5x2", "--covariance"),
        ("--group-sizes 1000x1000 --coefficients 1 --n 100000000", "memory"),
        ("--tune none", "--choose none"),
    ],
)
def test_a_bad_simulation_is_refused(les, arguments, named):
    assert named in one_error(les("simulate", *arguments.split(), "-o", "out.h5", status=2))
    assert list(les.folder.iterdir()) == []


def test_shards_merge_into_the_whole_and_faulty_sets_are_named(les, simulation):
    parts = [f"part{i}.h5" for i in range(3)]
    for i, part in enumerate(parts):
        les(*SIMULATE, "--shard", f"{i}/3", "-o", part)
    les(*SIMULATE, "--shard", "1/3", "--seed", 2, "-o", "other.h5")
    assert les("merge", *parts[::-1], "-o", "out.h5").stdout == les("show", simulation).stdout
    for given, named in (
        ([parts[0], parts[2]], "missing shard 1/3"),
        ([*parts, parts[2]], "shard 2/3 is repeated"),
        (
            [parts[0], "other.h5", parts[2]],
            "other.h5 (shard 1/3) does not match part0.h5: it was made with --seed 2",
        ),
    ):
        assert named in one_error(les("merge", *given, "-o", "out.h5", status=2))
    assert_identical(les.folder / "out.h5", simulation)
