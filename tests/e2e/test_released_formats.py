"""Results, checkpoints and shards that released versions wrote. See format1/ and format2/."""

import shutil

import h5py
import les as package
import numpy as np
import pandas as pd
import pytest

from checks import assert_certified
from matrix_files import write_bed
from problems import FORMAT_1, FORMAT_2, Problem
from runs import datasets, one_error, shown, table
from stopping import assert_resumes


@pytest.mark.parametrize(
    ("kind", "rows"), [("fit", "path"), ("splits", "replicates"), ("simulate", "replicates")]
)
def test_results_of_format_1_still_open(les, kind, rows):
    stored = datasets(FORMAT_1 / f"{kind}.h5")
    lambdas = [values for name, values in stored.items() if name.endswith("/lambda")]
    assert sorted(shown(les, rows, result=FORMAT_1 / f"{kind}.h5")["lambda"]) == sorted(
        np.concatenate(lambdas)
    )
    assert "les" in les("show", FORMAT_1 / f"{kind}.h5").stdout


def test_a_fit_of_format_1_still_predicts(les, birthwt):
    stored = datasets(FORMAT_1 / "fit.h5")
    x = pd.read_csv(birthwt[0])[stored["feature_names"].astype(str)]
    les("predict", FORMAT_1 / "fit.h5", birthwt[0], "-o", "out.csv")
    expected = stored["model/intercept"] + x @ stored["model/coef"]
    np.testing.assert_allclose(pd.read_csv(les.folder / "out.csv").prediction, expected)


def test_an_older_result_says_that_its_ranking_is_raw_and_is_still_scored(les, birthwt):
    shutil.copy(FORMAT_1 / "fit.h5", les.folder)
    assert "raw coefficients" in les("show", "fit.h5").stdout
    assert list(shown(les, "coefficients")) == ["feature", "coefficient", "group"]
    y = pd.read_csv(birthwt[0])["y"]
    errors = y - table(les("predict", "fit.h5", birthwt[0]))["prediction"]
    scores = table(les("predict", "fit.h5", birthwt[0], "--score")).set_index("measure")["value"]
    assert scores["r_squared"] == pytest.approx(1 - np.mean(errors**2) / y.var(ddof=0))


@pytest.mark.parametrize("family", ["cox", "poisson"])
def test_a_result_of_format_2_is_still_read(les, family):
    shutil.copytree(FORMAT_2, les.folder, dirs_exist_ok=True)
    fit, rows = package.load(les.folder / f"{family}.h5"), pd.read_csv(les.folder / "new.csv")
    assert (fit.info["format_version"], fit.info["family"], fit.info["offset"]) == (2, family, "known")
    coef = pd.concat([fit.covariates.loc[fit.chosen], fit.coefficients()["coefficient"]])
    by_hand = np.exp(fit.intercept() + rows[coef.index] @ coef + rows["known"])
    np.testing.assert_allclose(by_hand, rows[family], rtol=1e-12)
    np.testing.assert_allclose(
        table(les("predict", f"{family}.h5", "new.csv"))["prediction"], rows[family], rtol=1e-12
    )
    shown = table(les("show", f"{family}.h5", "--format", "csv"))
    assert list(shown["coefficient"][-len(coef) :]) == list(coef)
    assert fit.effect in les("show", f"{family}.h5").stdout.replace("_", " ").lower()


def test_a_checkpoint_of_format_1_still_resumes(les):
    shutil.copy(FORMAT_1 / "simulate.checkpoint", les.folder / "out.h5.checkpoint")
    assert_resumes(
        les, ["simulate", "--config", FORMAT_1 / "simulate.cfg", "-o", "out.h5"], FORMAT_1 / "simulate.h5"
    )


def test_a_fit_checkpoint_of_format_1_still_resumes(les, birthwt):
    shutil.copy(FORMAT_1 / "fit.checkpoint", les.folder / "out.h5.checkpoint")
    options = ["--alpha", 1, "--n-lambda", 5, "--folds", 2, "--max-rounds", 20000]
    run = les("fit", *birthwt, *options, "-o", "out.h5", "--resume")
    assert "resuming from 3 saved records" in run.stderr
    saved = [0.525862868253012, 0.518933374692396, 0.543809233559564, 0.571255190753425, 0.577639755237584]
    np.testing.assert_allclose(datasets(les.folder / "out.h5")["path/cv_mean"], saved, rtol=1e-13)


def test_a_binomial_checkpoint_of_format_1_keeps_its_alphas_and_its_folds(les):
    """It holds some of the paths of binomial.h5, whose data has rows of weight 0."""
    fit = ["fit", FORMAT_1 / "binomial.csv", "--config", FORMAT_1 / "binomial.cfg", "-o", "out.h5"]
    shutil.copy(FORMAT_1 / "binomial.checkpoint", les.folder / "out.h5.checkpoint")
    said = les(*fit, "--resume").stderr
    assert "keeps the alpha grid" in said
    assert "of the 21 paths come from an earlier les" in said
    ours, released = datasets(les.folder / "out.h5"), datasets(FORMAT_1 / "binomial.h5")
    for name in ("path/shape", "path/lambda", "training/fold_ids"):
        np.testing.assert_allclose(ours[name], released[name], rtol=1e-10)
    np.testing.assert_allclose(ours["path/cv_mean"], released["path/cv_mean"], rtol=1e-3)
    les(*fit)
    assert datasets(les.folder / "out.h5")["path/shape"][0] < released["path/shape"][0] / 3


def test_false_certificates_in_a_checkpoint_of_format_1_are_not_passed_on(les):
    """It holds every path, as the first release fitted them to a response of size 1e21."""
    frame = pd.read_csv(FORMAT_1 / "huge.csv", float_precision="round_trip")
    problem = Problem(frame.drop(columns="y").to_numpy(), frame.y.to_numpy(), [[0], [1], [2], [3]])
    shutil.copy(FORMAT_1 / "huge.checkpoint", les.folder / "out.h5.checkpoint")
    options = ("--alpha", 1e-21, "--n-lambda", 4, "--folds", 2)
    run = les("fit", FORMAT_1 / "huge.csv", *options, "--resume", "-o", "out.h5")
    assert "resuming from 3 saved records" in run.stderr
    assert_certified(les.folder / "out.h5", problem)


@pytest.mark.parametrize("kernels", ["portable", "avx2"])
@pytest.mark.parametrize(("skipped", "expected"), [(0, "6a0a2e0495979f78"), (50, "ec4f0438d291cffb")])
def test_a_bed_file_keeps_the_fingerprint_that_released_checkpoints_hold(les, kernels, skipped, expected):
    n, p = 301, 40
    codes = np.arange(n * p).reshape(n, p) ** 2 % 1009 % 4
    y = np.where(np.arange(n) * 7 % n < skipped, -9, codes[:, 0] + 0.5)
    write_bed(les.folder / "x", np.where(codes == 3, np.nan, codes), y)
    options = ("--missing", "mean", "--alpha", 1, "--lambda", 0.1, "--choose", "bic")
    les("fit", "x.bed", *options, "-o", "fit.h5", env={"LES_KERNELS": kernels})
    with h5py.File(les.folder / "fit.h5") as file:
        assert file.attrs["input_fingerprint"] == expected


def test_binomial_shards_on_different_alpha_grids_do_not_mix(les):
    splits = ["splits", FORMAT_1 / "binomial.csv", "--config", FORMAT_1 / "binomial.cfg", "--penalty", "les"]
    les(*splits, "--splits", 2, "--choose", "bic", "--shard", "1/2", "-o", "new.h5")
    merge = ["merge", "new.h5", FORMAT_1 / "binomial-0-of-2.h5", "-o", "out.h5"]
    assert "alpha grid" in one_error(les(*merge, status=2))
    merge[1:3] = merge[2:0:-1]
    assert one_error(les(*merge, status=2)).endswith("binomial-0-of-2.h5 again")


def test_shards_of_format_1_merge_among_themselves(les):
    shards = [FORMAT_1 / f"splits-{i}-of-2.h5" for i in range(2)]
    les("merge", *shards, "-o", "out.h5")
    merged = datasets(les.folder / "out.h5")
    for i, shard in enumerate(shards):
        for name in ("splits/les/bic/mse", "splits/les/bic/lambda", "test_rows"):
            np.testing.assert_array_equal(merged[name][i::2], datasets(shard)[name])


def test_shards_of_other_versions_merge_when_their_settings_agree(les):
    les("simulate", "--config", FORMAT_1 / "simulate.cfg", "--shard", "1/2", "-o", "new.h5")
    method = "simulation/1/les/bic"
    with h5py.File(les.folder / "new.h5", "r+") as file:
        file.attrs["version"] = "9.0.0"
        file[f"{method}/a_later_measure"] = [1.0]
        new_error = file[f"{method}/model_error"][0]
    merge = ["merge", "new.h5", FORMAT_1 / "simulate-0-of-2.h5", "-o", "out.h5"]
    les(*merge)
    old_errors = datasets(FORMAT_1 / "simulate-0-of-2.h5")[f"{method}/model_error"]
    with h5py.File(les.folder / "out.h5") as file:
        assert list(file[f"{method}/model_error"]) == [old_errors[0], new_error, old_errors[1]]
        assert "a_later_measure" not in file[method]
        assert file.attrs["version"] == "1.0.0, 9.0.0"

    with h5py.File(les.folder / "new.h5", "r+") as file:
        file.attrs["settings"] += "a-later-setting = 2\n"
    assert "a-later-setting" in one_error(les(*merge, status=2))
