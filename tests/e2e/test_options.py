"""Options, config files and the help."""

import shlex

import h5py
import pytest

from problems import ROOT
from runs import assert_identical, one_error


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
        assert options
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


def test_folds_are_not_idle_when_only_the_first_stage_uses_them(les, birthwt):
    untuned = [*birthwt, "--alpha", 1, "--n-lambda", 8, "--choose", "none", "--folds", 2, "-o", "fit.h5"]
    assert "--folds has no effect" in les("fit", *untuned).stderr
    assert "no effect" not in les("fit", *untuned, "--penalty", "adaptive-les").stderr
