"""Options, messages and printed output."""

import json
import os
import resource
import shlex
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest

from checks import read
from problems import ROOT, make_problem
from runs import assert_identical, datasets, one_error, table

QUICK = ["--alpha", "1", "--n-lambda", "10", "--tune", "bic"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--alpha 0", "--alpha"),
        ("--alpha 1,,2", "--alpha"),
        ("--alpha 1 --alpha 2", "twice"),
        ("--lambda -1", "--lambda"),
        ("--tol nan", "--tol"),
        ("--mix 1.5", "--mix"),
        ("--n-lambda 1000000000", "--n-lambda"),
        ("--folds 1", "--folds"),
        ("--folds 2.5", "--folds"),
        ("--seed -1", "--seed"),
        ("--penalty ridge", "ridge"),
        ("--penalty les,lasso", "les splits"),
        ("--tune holdout", "--holdout"),
        ("--measure auc", "binomial"),
        ("--window 5parsecs", "--window"),
        ("--ranks-per-fit 2", "--ranks-per-fit"),
        ("--lamda 1", "did you mean --lambda"),
        ("--groups --quiet", "--groups"),
        ("-log_view", "PETSc"),
        ("extra.csv", "extra.csv"),
        ("--config absent.cfg", "absent.cfg"),
    ],
)
def test_a_bad_option_is_named_before_the_data_is_opened(les, arguments, named):
    (les.folder / "out.h5").write_text("precious")
    assert named in one_error(les("fit", "absent.csv", "-o", "out.h5", *arguments.split(), status=2))
    assert [path.read_text() for path in les.folder.iterdir()] == ["precious"]


def test_messages_come_once_from_several_ranks(les, birthwt):
    assert "does not divide" in one_error(
        les("fit", *birthwt, "-o", "o.h5", "--ranks-per-fit", 2, ranks=3, status=2)
    )
    assert "fold" in one_error(les("fit", *birthwt, "-o", "o.h5", "--folds", 500, ranks=3, status=2))
    assert list(les.folder.iterdir()) == []
    assert les("--version", ranks=2).stdout.count("les ") == 1


def test_ranks_do_not_take_the_rule_for_a_file_of_mpi_settings(les):
    run = les(
        "simulate", "--n", 30, "--replicates", 1, "--penalty", "lasso", "--tune", "bic", "-o", "o.h5", ranks=3
    )
    assert "n = 30" in run.stdout
    assert run.stderr.count("variable file") <= 1  # mpirun's own


def test_every_option_in_the_help_is_in_the_manual(les):
    manual = "".join((ROOT / "docs" / name).read_text() for name in ("commands.md", "studies.md"))
    for command in ("fit", "predict", "stability", "splits", "simulate", "merge", "import", "show"):
        text = les(command, "--help").stdout
        assert "Examples:\n  " in text
        options = {line.split()[0] for line in text.splitlines() if line.startswith("  --")}
        assert {option for option in options if option not in manual} <= {"--version"}


def test_no_input_is_overwritten(les, problem):
    data = problem.write_csv(les.folder / "data.csv")
    (les.folder / "folds.txt").write_text("1\n2\n" * 30)
    (les.folder / "run.cfg").write_text("fold-ids = folds.txt\n")
    before = {path: path.read_bytes() for path in les.folder.iterdir()}
    for path in before:
        assert "input" in one_error(les("fit", *data, "--config", "run.cfg", "-o", path.name, status=2))
    assert before == {path: path.read_bytes() for path in les.folder.iterdir()}


def test_a_config_file_equals_its_options_and_yields_to_the_command_line(les, birthwt):
    lines = [
        "\ufeff# a comment",
        f'data = "{birthwt[0]}"',
        f"groups = {birthwt[2]}",
        "alpha = 2,  # goes on",
        " 1",
    ]
    (les.folder / "run.cfg").write_text("\r\n".join([*lines, "n-lambda = 50", "tune = aic", "quiet"]))
    les("fit", "--config", "run.cfg", "--n-lambda", 7, "-o", "config.h5")
    les("fit", *birthwt, "--alpha", "1,2", "--n-lambda", 7, "--tune", "aic", "-o", "it's plain.h5")
    assert_identical(les.folder / "config.h5", les.folder / "it's plain.h5")

    with h5py.File(les.folder / "it's plain.h5") as file:
        assert shlex.split(file.attrs["command"])[-1] == "it's plain.h5"
        (les.folder / "again.cfg").write_text(file.attrs["options"])
    les("fit", birthwt[0], "--config", "again.cfg", "-o", "again.h5")
    assert_identical(les.folder / "again.h5", les.folder / "config.h5")

    (les.folder / "bad.cfg").write_text("tune = bic\n\nfolds = many\n")
    assert "bad.cfg, line 3" in one_error(les("fit", *birthwt, "--config", "bad.cfg", "-o", "o.h5", status=2))


def test_show_repeats_the_run_and_gives_exact_numbers(les, birthwt):
    printed = les("fit", *birthwt, *QUICK, "-o", "fit.h5").stdout
    assert les("show", "fit.h5").stdout == printed
    stored = datasets(les.folder / "fit.h5")
    chosen = {
        name.decode(): b for name, b in zip(stored["feature_names"], stored["model/coef"], strict=True) if b
    }
    chosen["(intercept)"] = stored["model/intercept"]
    assert all(name in printed for name in chosen)
    shown = table(les("show", "fit.h5", "--format", "csv"))
    assert dict(zip(shown.feature, shown.coefficient, strict=True)) == chosen
    document = json.loads(les("show", "fit.h5", "--format", "json").stdout)
    assert {row["feature"]: row["coefficient"] for row in document["coefficients"]} == chosen
    assert [row["bic"] for row in document["path"]] == stored["path/bic"].tolist()


def test_names_stay_text(les):
    names = [b"=1+cmd()", b'a,"b"\\', "größe".encode(), b"caf\xe9\x1b[2J"]
    path = make_problem(sizes=(4,)).write_h5(les.folder / "data.h5")
    with h5py.File(path, "r+") as file:
        del file["feature_names"]
        file["feature_names"] = np.array(names)
    assert (
        "\x1b"
        not in les("fit", path, "--alpha", 1, "--lambda", 1e-5, "--tune", "none", "-o", "fit.h5").stdout
    )
    assert table(les("show", "fit.h5", "--format", "csv")).feature.tolist()[1:4] == [
        "'=1+cmd()",
        'a,"b"\\',
        "größe",
    ]
    rows = json.loads(les("show", "fit.h5", "--format", "json").stdout)["coefficients"]
    assert [row["feature"] for row in rows[1:]] == ["=1+cmd()", 'a,"b"\\', "größe", "café\x1b[2J"]


def test_predict_imputes_from_the_training_rows_and_numbers_the_rows_it_keeps(les, problem):
    data = problem.write_csv(les.folder / "data.csv")
    les("fit", *data, *QUICK, "--unpenalized", "x0", "-o", "fit.h5", ranks=2)
    stored = datasets(les.folder / "fit.h5")
    coefficients = np.r_[stored["model/covariate_coef"], stored["model/coef"]]
    assert coefficients[1] != 0
    new = pd.DataFrame(problem.x[:5] + 10, columns=problem.names)
    new.loc[1, "x0"] = new.loc[3, "x1"] = np.nan
    new[problem.names[::-1]].to_csv(les.folder / "new.csv", index=False)
    expected = stored["model/intercept"] + np.where(new.isna(), problem.x.mean(0), new) @ coefficients

    les("predict", "fit.h5", "new.csv", status=2)
    np.testing.assert_allclose(
        table(les("predict", "fit.h5", "new.csv", "--missing", "mean")).prediction, expected
    )
    kept = table(les("predict", "fit.h5", "new.csv", "--missing", "drop", ranks=2))
    assert kept.row.tolist() == [1, 3, 5]
    np.testing.assert_allclose(kept.prediction, expected[[0, 2, 4]])


def test_predict_needs_an_index_when_no_fit_was_chosen(les, problem):
    path = problem.write_h5(les.folder / "data.h5")
    les("fit", path, "--penalty", "lasso", "--n-lambda", 5, "--tune", "none", "-o", "fit.h5")
    assert "--index" in one_error(les("predict", "fit.h5", path, status=2))
    les("predict", "fit.h5", path, "--index", 4, "-o", "out.csv")
    residuals = problem.y - pd.read_csv(les.folder / "out.csv").prediction
    assert residuals @ residuals == pytest.approx(read(les.folder / "fit.h5", "path/rss")[4])


def test_a_missed_tolerance_gives_status_3_and_a_result(les):
    path = make_problem(correlation=0.99).write_h5(les.folder / "data.h5")
    strict = ["--max-rounds", 1, "--tol", 1e-15, "--n-lambda", 4, "--penalty", "les", "--tune", "bic"]
    for command in (["fit", path], ["splits", path, "--splits", 2]):
        assert "converge" in les(*command, *strict, "-o", "out.h5", status=3).stderr
        assert json.loads(les("show", "out.h5", "--format", "json").stdout)["unconverged"] > 0


def test_choose_and_tune_are_one_option(les, birthwt):
    quick = [*birthwt, "--alpha", 1, "--n-lambda", 5]
    (les.folder / "run.cfg").write_text("choose = aic\n")
    les("fit", *quick, "--config", "run.cfg", "-o", "aic.h5")
    les("fit", *quick, "--config", "run.cfg", "--tune", "bic", "--choose", "bic", "-o", "bic.h5")
    for rule in ("aic", "bic"):
        with h5py.File(les.folder / f"{rule}.h5") as file:
            assert file.attrs["tune"] == rule
    (les.folder / "run.cfg").write_text("choose = aic\ntune = bic\n")
    for both in (["--config", "run.cfg"], ["--tune", "bic", "--choose", "aic"]):
        assert "one option" in one_error(les("fit", *quick, *both, "-o", "o.h5", status=2))
    assert "--choose is wrong" in one_error(les("fit", *quick, "--choose", "best", "-o", "o.h5", status=2))


def test_a_holdout_set_counts_towards_the_memory(les):
    for name, n in (("small.h5", 20), ("huge.h5", 100_000)):
        with h5py.File(les.folder / name, "w") as file:
            file.create_dataset("X", (n, 5_000), "f8", chunks=(10, 100))
            file["y"] = np.arange(float(n))
    limit = {"SLURM_MEM_PER_NODE": "1000"}
    run = les("fit", "small.h5", "--holdout", "huge.h5", "-o", "out.h5", env=limit, status=2)
    assert "needs about 4." in one_error(run)


def test_data_beyond_the_memory_is_refused_with_what_would_do(les):
    with h5py.File(les.folder / "huge.h5", "w") as file:  # X takes no room until it is written
        file.create_dataset("X", (20_000, 50_000), "f8", chunks=(100, 100))
        file["y"], file["groups"] = np.arange(20_000.0), np.arange(50_000) // 10
    run = les("fit", "huge.h5", "-o", "out.h5", env={"SLURM_MEM_PER_NODE": "1000"}, status=2)
    assert "Slurm" in one_error(run)
    assert "nodes" in one_error(run)

    limited = subprocess.run(
        les.command("fit", "huge.h5", "-o", "out.h5"),
        cwd=les.folder,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert limited.returncode == 2
    assert "ulimit -v" in one_error(limited)


@pytest.mark.parametrize("damaged", ["path/coef/indices", "membership/indptr", "model/index"])
def test_a_damaged_result_is_refused(les, damaged):
    shutil.copy(ROOT / "tests" / "e2e" / "format1" / "fit.h5", les.folder)
    with h5py.File(les.folder / "fit.h5", "r+") as file:
        file[damaged][...] = 10**6
    assert damaged in one_error(les("show", "fit.h5", status=2))
