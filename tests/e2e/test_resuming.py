"""Signals, kills and full disks, and the files of format version 1."""

import contextlib
import fcntl
import itertools
import os
import resource
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pandas as pd
import pytest

from checks import assert_certified
from problems import ROOT, Problem, make_problem
from runs import assert_identical, datasets, one_error, rank_ids, table, wait_for_size

FORMAT_1 = ROOT / "tests" / "e2e" / "format1"
STUDY = [
    "simulate",
    "--example",
    4,
    "--replicates",
    100,
    "--penalty",
    "lasso,les",
    "--alpha",
    1,
    "-o",
    "out.h5",
]
HEADER_BYTES = 600  # a checkpoint's settings take fewer


@pytest.fixture(scope="module")
def uninterrupted(module_les):
    module_les(*STUDY)
    return module_les.folder / "out.h5"


def start_saving(les, *arguments, ranks=1):
    """Returns the process once it has saved work of its own."""
    checkpoint = les.folder / "out.h5.checkpoint"
    size = checkpoint.stat().st_size if checkpoint.exists() else HEADER_BYTES
    process = les.start(*arguments, "--resume", ranks=ranks)
    wait_for_size(process, checkpoint, size)
    return process


def assert_resumes(les, arguments, expected, ranks=1):
    assert "resuming from" in les(*arguments, "--resume", ranks=ranks).stderr
    assert_identical(les.folder / "out.h5", expected)
    assert not list(les.folder.glob("*.checkpoint*"))


def test_a_study_survives_every_kind_of_stop(les, uninterrupted):
    (les.folder / "out.h5").write_text("precious")
    for number, status in ((signal.SIGTERM, 75), (signal.SIGKILL, -9), (signal.SIGUSR1, 75)):
        process = start_saving(les, *STUDY)
        process.send_signal(number)
        process.communicate(timeout=60)
        assert process.returncode == status
    assert "--seed 2 instead of 1" in one_error(les(*STUDY, "--seed", 2, "--resume", status=2))
    assert (les.folder / "out.h5").read_text() == "precious"
    assert_resumes(les, STUDY, uninterrupted, ranks=3)


@pytest.mark.parametrize("team_size", [1, 3])
def test_a_signal_to_one_rank_stops_all(les, team_size):
    endless = ["simulate", "--penalty", "lasso", "--replicates", 100_000]
    process = start_saving(les, *endless, "--ranks-per-fit", team_size, "-o", "out.h5", ranks=3)
    os.kill(rank_ids(process)[-1], signal.SIGUSR1)
    _, stderr = process.communicate(timeout=60)
    assert process.returncode == 75
    assert stderr.count("stopped on a signal") == 1


@contextlib.contextmanager
def held_before_its_first_fit(les, *arguments, ranks):
    """A run that has read its data, and waits for the checkpoint's lock until the block ends."""
    with (les.folder / "out.h5.checkpoint").open("a") as checkpoint:
        fcntl.flock(checkpoint, fcntl.LOCK_EX)
        process = les.start(*arguments, "--resume", ranks=ranks)
        assert any(line.startswith("les: read") for line in process.stderr)
        yield process


def signal_rank(process, ranks, rank, number):
    os.kill(rank_ids(process)[rank] if ranks > 1 else process.pid, number)


def test_every_exit_75_follows_new_work_however_early_the_signal(les, birthwt):
    fit = ["fit", *birthwt, "--penalty", "adaptive-les", "--alpha", 1, "--folds", 2, "--n-lambda", 5]
    fit += ["--ranks-per-fit", 1]
    les(*fit, "-o", "expected.h5")
    sizes = [HEADER_BYTES]
    for ranks in itertools.chain([2, 3], itertools.repeat(1)):
        with held_before_its_first_fit(les, *fit, "-o", "out.h5", ranks=ranks) as process:
            signal_rank(process, ranks, 0, signal.SIGUSR1)
            assert any("going on until it has, for at most 60 s" in line for line in process.stderr)
        process.communicate(timeout=60)
        if process.returncode != 75:
            break
        sizes.append((les.folder / "out.h5.checkpoint").stat().st_size)
        assert sizes[-1] > sizes[-2]
    assert process.returncode == 0
    assert len(sizes) > 2
    assert_identical(les.folder / "out.h5", les.folder / "expected.h5")


@pytest.mark.parametrize(("ranks", "stays_held"), [(1, False), (2, True), (3, False)])
def test_sigterm_with_nothing_new_saved_fails_and_names_the_cure(les, birthwt, ranks, stays_held):
    fit = ["fit", *birthwt, "--ranks-per-fit", ranks, "-o", "out.h5"]
    with held_before_its_first_fit(les, *fit, ranks=ranks) as process:
        signal_rank(process, ranks, 0 if stays_held else -1, signal.SIGTERM)
        if stays_held:  # as in a long read, or a long fit
            process.wait(timeout=60)
    _, stderr = process.communicate(timeout=60)
    assert process.returncode == 1
    assert stderr.count("no new work saved") == 1
    assert "longer time limit" in stderr
    assert "progress saved" not in stderr


@pytest.mark.parametrize("share", [0.1, 0.99])
def test_work_survives_a_full_disk(les, uninterrupted, share):
    limit = int(share * uninterrupted.stat().st_size)
    run = subprocess.run(
        les.command(*STUDY),
        cwd=les.folder,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 1
    assert "out.h5" in one_error(run)
    assert [path.name for path in les.folder.iterdir()] == ["out.h5.checkpoint"]
    assert_resumes(les, STUDY, uninterrupted)


@pytest.mark.parametrize("penalty", ["les", "adaptive-les"])
def test_a_cross_validated_fit_resumes_from_any_point_but_not_on_other_data(les, problem, penalty):
    fit = [
        "fit",
        problem.write_h5(les.folder / "data.h5"),
        "--penalty",
        penalty,
        "--n-lambda",
        10,
        "-o",
        "out.h5",
    ]
    checkpoint, kept = les.folder / "out.h5.checkpoint", les.folder / "kept"
    checkpoint.touch()
    os.link(checkpoint, kept)  # outlives the run
    les(*fit, "--resume")
    expected = (les.folder / "out.h5").rename(les.folder / "expected.h5")
    saved = kept.read_bytes()
    for share, ranks in ((0.3, 2), (0.8, 1)):
        checkpoint.write_bytes(saved[: int(share * len(saved))])
        assert_resumes(les, fit, expected, ranks)

    checkpoint.write_bytes(saved)
    problem.x[7, 3] += 1e-9
    problem.write_h5(les.folder / "data.h5")
    assert "other data" in one_error(les(*fit, "--resume", status=2))


def test_one_long_path_resumes_within_itself(les):
    problem = make_problem(n=100, sizes=(10,) * 60)
    fit = [
        "fit",
        problem.write_h5(les.folder / "data.h5"),
        "--alpha",
        4,
        "--tune",
        "none",
        "--n-lambda",
        1000,
    ]
    les(*fit, "-o", "expected.h5")
    fit += ["-o", "out.h5"]
    process = les.start(*fit)
    checkpoint = les.folder / "out.h5.checkpoint"
    wait_for_size(process, checkpoint, 0)
    while checkpoint.stat().st_size <= HEADER_BYTES:  # slow it down: a quick path saves nothing on its way
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        process.send_signal(signal.SIGCONT)
        time.sleep(0.02)
    process.send_signal(signal.SIGUSR1)
    process.communicate(timeout=60)
    assert process.returncode == 75
    shutil.copy(checkpoint, les.folder / "kept")
    assert_resumes(les, fit, les.folder / "expected.h5")

    (les.folder / "kept").rename(checkpoint)
    assert "resuming from" in les(*fit, "--resume", ranks=2).stderr
    assert_certified(les.folder / "out.h5", problem)


def run_in_stretches(les, *arguments, ranks=1):
    """Signals every run before its first fit, so that each saves one stretch. Returns how many it took."""
    for runs in range(1, 20):
        with held_before_its_first_fit(les, *arguments, "-o", "out.h5", ranks=ranks) as process:
            signal_rank(process, ranks, 0, signal.SIGUSR1)
            assert any("going on until it has" in line for line in process.stderr)
        process.communicate(timeout=100)
        if process.returncode != 75:
            assert process.returncode == 0
            return runs
    pytest.fail("the runs make no progress")


@pytest.mark.parametrize(("penalty", "ranks", "runs"), [("les", 2, 3), ("group-bridge", 1, 6)])
def test_a_large_path_resumes_in_its_middle(les, penalty, ranks, runs):
    rng = np.random.default_rng(3)
    x = rng.integers(0, 3, (2000, 50_000), np.int8)  # large enough to be saved every 36 lambdas
    y = 1000 * x[:, ::5000].sum(axis=1) + rng.normal(0, 30, 2000)
    problem = Problem(x, y, np.arange(50_000).reshape(-1, 5).tolist())
    fit = ["fit", problem.write_h5(les.folder / "data.h5"), "--penalty", penalty, "--alpha", 0.001]
    fit += ["--choose", "bic", "--lambda-min-ratio", 0.05]
    les(*fit, "-o", "expected.h5", ranks=ranks)
    assert run_in_stretches(les, *fit, ranks=ranks) == runs
    assert_identical(les.folder / "out.h5", les.folder / "expected.h5")
    assert np.flatnonzero(datasets(les.folder / "out.h5")["model/coef"]).tolist() == [*range(0, 50_000, 5000)]


@pytest.mark.parametrize(
    ("kind", "rows"), [("fit", "path"), ("splits", "replicates"), ("simulate", "replicates")]
)
def test_results_of_format_1_still_open(les, kind, rows):
    stored = datasets(FORMAT_1 / f"{kind}.h5")
    lambdas = [values for name, values in stored.items() if name.endswith("/lambda")]
    shown = table(les("show", FORMAT_1 / f"{kind}.h5", "--format", "csv", "--table", rows))["lambda"]
    assert sorted(shown) == sorted(np.concatenate(lambdas))
    assert "les" in les("show", FORMAT_1 / f"{kind}.h5").stdout


def test_a_fit_of_format_1_still_predicts(les, birthwt):
    stored = datasets(FORMAT_1 / "fit.h5")
    x = pd.read_csv(birthwt[0])[stored["feature_names"].astype(str)]
    les("predict", FORMAT_1 / "fit.h5", birthwt[0], "-o", "out.csv")
    expected = stored["model/intercept"] + x @ stored["model/coef"]
    np.testing.assert_allclose(pd.read_csv(les.folder / "out.csv").prediction, expected)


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


def test_binomial_shards_on_different_alpha_grids_do_not_mix(les):
    splits = ["splits", FORMAT_1 / "binomial.csv", "--config", FORMAT_1 / "binomial.cfg", "--penalty", "les"]
    les(*splits, "--splits", 2, "--choose", "bic", "--shard", "1/2", "-o", "new.h5")
    merge = ["merge", "new.h5", FORMAT_1 / "binomial-0-of-2.h5", "-o", "out.h5"]
    assert "alpha grid" in one_error(les(*merge, status=2))
    merge[1:3] = merge[2:0:-1]
    assert one_error(les(*merge, status=2)).endswith("binomial-0-of-2.h5 again")


def test_false_certificates_in_a_checkpoint_of_format_1_are_not_passed_on(les):
    """It holds every path, as the first release fitted them to a response of size 1e21."""
    table = pd.read_csv(FORMAT_1 / "huge.csv", float_precision="round_trip")
    problem = Problem(table.drop(columns="y").to_numpy(), table.y.to_numpy(), [[0], [1], [2], [3]])
    shutil.copy(FORMAT_1 / "huge.checkpoint", les.folder / "out.h5.checkpoint")
    run = les(
        "fit",
        FORMAT_1 / "huge.csv",
        "--alpha",
        1e-21,
        "--n-lambda",
        4,
        "--folds",
        2,
        "--resume",
        "-o",
        "out.h5",
    )
    assert "resuming from 3 saved records" in run.stderr
    assert_certified(les.folder / "out.h5", problem)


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
