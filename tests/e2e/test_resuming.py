"""Runs that are stopped by a signal, a kill or a full disk, and resumed."""

import itertools
import os
import resource
import shutil
import signal
import time

import numpy as np
import pytest

from checks import assert_certified
from problems import Problem, make_problem
from runs import assert_identical, datasets, one_error
from stopping import (
    assert_resumes,
    held_before_its_first_fit,
    kept_checkpoint,
    rank_ids,
    signal_before_the_first_fit,
    signal_rank,
    status_after,
    wait_for_size,
)

STUDY = ["simulate", "--example", 4, "--replicates", 100, "--penalty", "lasso,les", "--alpha", 1]
STUDY += ["--n-lambda", 25, "-o", "out.h5"]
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


def test_a_study_survives_every_kind_of_stop(les, uninterrupted):
    (les.folder / "out.h5").write_text("precious")
    for number, status in ((signal.SIGTERM, 75), (signal.SIGKILL, -9), (signal.SIGUSR1, 75)):
        process = start_saving(les, *STUDY)
        assert status_after(process, number) == status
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


def test_every_exit_75_follows_new_work_however_early_the_signal(les, birthwt):
    fit = ["fit", *birthwt, "--penalty", "adaptive-les", "--alpha", 1, "--folds", 2, "--n-lambda", 5]
    fit += ["--ranks-per-fit", 1]
    les(*fit, "-o", "expected.h5")
    sizes = [HEADER_BYTES]
    for ranks in itertools.chain([2, 3], itertools.repeat(1)):
        status = signal_before_the_first_fit(les, *fit, "-o", "out.h5", ranks=ranks)
        if status != 75:
            break
        sizes.append((les.folder / "out.h5.checkpoint").stat().st_size)
        assert sizes[-1] > sizes[-2]
    assert status == 0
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
    run = les(*STUDY, limits={resource.RLIMIT_FSIZE: limit}, status=1)
    assert "out.h5" in one_error(run)
    assert [path.name for path in les.folder.iterdir()] == ["out.h5.checkpoint"]
    assert_resumes(les, STUDY, uninterrupted)


@pytest.mark.parametrize("penalty", ["les", "adaptive-les"])
def test_a_cross_validated_fit_resumes_from_any_point_but_not_on_other_data(les, problem, penalty):
    data = problem.write_h5(les.folder / "data.h5")
    fit = ["fit", data, "--penalty", penalty, "--n-lambda", 10, "--folds", 4, "-o", "out.h5"]
    checkpoint, kept = les.folder / "out.h5.checkpoint", kept_checkpoint(les)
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
    data = problem.write_h5(les.folder / "data.h5")
    fit = ["fit", data, "--alpha", 4, "--tune", "none", "--n-lambda", 8000]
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
    assert status_after(process, signal.SIGUSR1) == 75
    shutil.copy(checkpoint, les.folder / "kept")
    assert_resumes(les, fit, les.folder / "expected.h5")

    (les.folder / "kept").rename(checkpoint)
    assert "resuming from" in les(*fit, "--resume", ranks=2).stderr
    assert_certified(les.folder / "out.h5", problem)


def run_in_stretches(les, *arguments, ranks=1):
    """Signals every run before its first fit, so that each saves one stretch. Returns how many it took."""
    for runs in range(1, 20):
        status = signal_before_the_first_fit(les, *arguments, "-o", "out.h5", ranks=ranks)
        if status != 75:
            assert status == 0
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
