"""Signals, kills and full disks, and the files of format version 1."""

import os
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest

from checks import assert_certified
from problems import ROOT, make_problem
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
