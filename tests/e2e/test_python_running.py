"""How the Python package runs the program: launchers, progress, messages, interrupts and what it leaves."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from les import LESCox, LESRegressor, LESWarning, StabilitySelector
from les.program import console
from les.program.command import make_command
from les.program.messages import reworded
from sklearn.exceptions import ConvergenceWarning

from problems import ROOT

pytestmark = pytest.mark.usefixtures("for_packages")

ONE_FIT = {"alpha": 1, "lambdas": 0.1, "choose": "none"}


@pytest.fixture
def scratch(tmp_path):
    """A folder with an awkward name, which must be empty in the end."""
    folder = tmp_path / "a b;$(c)'--d"
    folder.mkdir()
    yield folder
    assert list(folder.iterdir()) == []


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def python(code, *arguments):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tools" / "python")}
    return subprocess.Popen([sys.executable, "-c", code, *arguments], env=environment, stderr=subprocess.PIPE)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def processes_that_name(folder):
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = file.read_bytes().decode(errors="replace")
        except OSError:  # it has ended meanwhile
            continue
        found += [words] * (f"{folder}/les-" in words)
    return found


def test_importing_the_package_does_not_import_scikit_learn():
    child = python("import sys, les; assert not {'sklearn', 'scipy', 'matplotlib'} & set(sys.modules)")
    assert child.communicate()[1] == b""


def test_ranks_and_launchers_start_the_program(tmp_path, problem, scratch):
    model = LESRegressor(ranks=2, temp_dir=scratch, **ONE_FIT).fit(problem.x, problem.y)
    assert model.result_.info["ranks"] == 2
    expected = model.coef_
    launcher = script(tmp_path / "my launcher", 'test "$1 $2 $3" = "a;b -n 2" && shift 3 && exec "$@"')
    for form in ([launcher, "a;b"], f"'{launcher}' a;b"):
        model.set_params(launcher=form).fit(problem.x, problem.y)
        assert model.result_.info["ranks"] == 1
        np.testing.assert_allclose(model.coef_, expected, atol=1e-6)


@pytest.mark.parametrize("ranks", [None, 2])
def test_the_program_stays_out_of_the_job_that_started_python(monkeypatch, ranks):
    """Else each copy of a script would fit its own data as one rank of a shared model."""
    of_a_rank = subprocess.check_output([ROOT / "tools" / "mpirun-local", "-n", "1", "env"], text=True)
    ties = dict(re.findall(r"^((?:OMPI|PMIX?)_\w+)=(.*)", of_a_rank, re.M)) | {"SLURM_STEP_ID": "0"}
    for name, value in {**ties, "SLURM_JOB_ID": "7"}.items():
        monkeypatch.setenv(name, value)
    environment = make_command(ranks).environment
    assert not [name for name in environment if re.search("_RANK|_ess|SLURM_STEP", name)]
    assert ("SLURM_JOB_ID" in environment) == (ranks is None)
    assert make_command(ranks, "env").environment == dict(os.environ)


def test_local_ranks_get_every_setting_of_mpirun_local(tmp_path, monkeypatch):
    """Open MPI 4 and 5 each heed their own, and only one of them is installed."""
    (tmp_path / "mpirun").write_text("#!/bin/sh\nexec env\n")
    (tmp_path / "mpirun").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    printed = subprocess.check_output([ROOT / "tools" / "mpirun-local"], text=True)
    settings = dict(re.findall(r"^((?:OMPI|PRTE)_MCA_\w+)=(.*)", printed, re.M))
    assert settings["PRTE_MCA_rmaps_default_mapping_policy"] == ":oversubscribe"
    assert settings["PRTE_MCA_hwloc_default_binding_policy"] == "none"
    assert settings.items() <= make_command(3).environment.items()


def test_a_failed_launch_says_why(tmp_path, problem, scratch):
    def fit(launcher):
        LESRegressor(launcher=launcher, temp_dir=scratch).fit(problem.x, problem.y)

    with pytest.raises(FileNotFoundError, match="the launcher 'no-such-launcher' was not found"):
        fit("no-such-launcher --fast")
    with pytest.raises(RuntimeError, match="exit status 2\nno nodes are free"):
        fit(script(tmp_path / "refuses", "echo no nodes are free >&2; exit 2"))
    with pytest.raises(RuntimeError, match="set temp_dir to a folder that all nodes share"):
        fit(script(tmp_path / "other-node", 'rm -r "${3%/*}"; exec "$@"'))


def test_the_program_is_found_in_les_or_else_on_the_path(les, tmp_path, problem, monkeypatch):
    model = LESRegressor(**ONE_FIT)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("LES")
    with pytest.raises(FileNotFoundError, match=r"not on the PATH.*tools/quickstart"):
        model.fit(problem.x, problem.y)
    (tmp_path / "les").symlink_to(les.binary)
    model.fit(problem.x, problem.y)
    monkeypatch.setenv("LES", "/no/les")
    assert model.predict(problem.x).shape == (60,)
    with pytest.raises(FileNotFoundError, match=r"LES is '/no/les'.*tools/quickstart"):
        model.fit(problem.x, problem.y)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LESRegressor(n_lambda=0), "^n_lambda must be a whole number"),
        (LESRegressor(cv=100), "^cv: 60 training rows .* use choose='bic'$"),
        (LESRegressor(measure="auc"), "^measure='auc' needs family='binomial'$"),
        (LESRegressor(family="poisson"), r"^y\[2\]: the count -1 is negative; correct it$"),
        (LESRegressor(group_weights={"x1": -1}), "^group_weights: the weight -1 must be"),
        (LESRegressor(group_weights={"x": 1}), "^group_weights names 'x'"),
        (LESRegressor(alpha=1, n_lambda=2, choose="none"), "leaves 2 fits and no model"),
        (LESRegressor([1, 2]), "groups has 2 labels, but X has 20 columns"),
        (LESRegressor({"g": ["bmi", "age"]}), "groups names no column of the data, only 'bmi', 'age'"),
        (LESRegressor({"g": ["x1", 20]}), "groups holds 20"),
        (LESRegressor(np.eye(2, 20, dtype=int)), "groups holds flags"),
        (LESRegressor(covariates=[20]), "covariates holds 20"),
        (LESRegressor(covariates=[1], offset="x1"), "'x1' is both"),
        (LESRegressor(ranks=0), "ranks must be"),
        (LESCox(), "y must have two columns"),
        (StabilitySelector(threshold=0.4), "^threshold must be a number above 0.5"),
    ],
)
def test_errors_speak_of_the_arguments(problem, scratch, model, message):
    problem.y[:3] = 1, 1, -1
    with pytest.raises(ValueError, match=message):
        model.set_params(temp_dir=scratch).fit(problem.x, problem.y)


def test_errors_name_rows_and_columns_as_python_does(problem):
    with pytest.raises(ValueError, match=r"^sample_weight\[0\]: the weight -1 is negative"):
        LESRegressor().fit(problem.x, problem.y, np.arange(60) - 1)
    with pytest.raises(ValueError, match="column 'site' holds text"):
        LESRegressor().fit(pd.DataFrame({"age": [1, 2], "site": ["a", "b"]}), [1, 2])
    with pytest.raises(ValueError, match=r"^X's column 'bmi' contains NaN; .* missing='mean'$"):
        LESRegressor().fit(pd.DataFrame({"age": [1, 2], "bmi": [1, np.nan]}), [1, 2])
    message = "/t/data.h5: /X, row 3, column 1 ('--tol'; counted from 1) is odd; try --alpha 0.5,2e+03."
    assert reworded(message, Path("/t")) == "X, row 2, column '--tol' is odd; try alpha=[0.5, 2e+03]."


def test_warnings_are_pythons_own_and_point_at_the_call(problem, capfd):
    model = LESRegressor(problem.labels, alpha=1, n_lambda=3, lambda_min_ratio=0.5)
    with pytest.warns(LESWarning, match="a lower lambda_min_ratio may do better") as caught:
        model.fit(problem.x, problem.y)
    assert [warning.filename for warning in caught] == [__file__]
    assert model.result_.warnings == [str(caught[0].message)]
    with pytest.warns(ConvergenceWarning, match="max_rounds"):
        LESRegressor(problem.labels, max_rounds=1, tol=1e-12, **ONE_FIT).fit(problem.x, problem.y)
    assert capfd.readouterr().out == ""


def test_messages_arrive_through_a_launcher_that_tags_them(problem):
    tagging = {"ranks": 2, "launcher": [ROOT / "tools" / "mpirun-local", "--tag-output"]}
    with pytest.warns(ConvergenceWarning, match="max_rounds"):
        LESRegressor(problem.labels, max_rounds=1, tol=1e-12, **tagging, **ONE_FIT).fit(problem.x, problem.y)
    with pytest.raises(ValueError, match=r"^penalty"):
        LESRegressor(penalty="none", **tagging).fit(problem.x, problem.y)


@pytest.mark.filterwarnings("ignore:group_weights replaces")
def test_a_group_weight_is_never_skipped_in_silence(problem):
    model = LESRegressor({"'a'": [0, 1], "b": [1, 2]}, group_weights={"'a'": 2}, **ONE_FIT)
    with pytest.warns(LESWarning, match="^group_weights: skipped"):
        model.fit(problem.x, problem.y)


@pytest.mark.parametrize("verbose", [True, False])
def test_progress_shows_while_the_program_runs(tmp_path, problem, monkeypatch, verbose):
    class Terminal:
        text = ""

        def write(self, text):
            self.text += text
            if "40%" in text:
                (tmp_path / "seen").touch()

        def flush(self):
            pass

        def isatty(self):
            return True

    monkeypatch.setattr(console, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    wait = f"until [ -e '{tmp_path}/seen' ]; do sleep 0.01; done"
    body = f"printf '\\rpaths [##] 40%%\\033[K' >&2; if [ -t 2 ]; then {wait}; fi; exec \"$@\""
    launcher = ["timeout", 60, script(tmp_path / "slow", body)]
    LESRegressor(launcher=launcher, verbose=verbose, **ONE_FIT).fit(problem.x, problem.y)
    assert bool(re.match(r"\rpaths \[##\] 40%\r +\rles: read 60 rows", terminal.text)) == verbose
    assert bool(terminal.text) == verbose


LONG_FIT = """
import signal, sys, numpy as np, les
signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(1).normal(size=(200, 400))
les.StabilitySelector(pairs=100_000, ranks=int(sys.argv[2]), temp_dir=sys.argv[1]).fit(x, x[:, 0] + x[:, 1])
"""


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGINT, 2), (signal.SIGKILL, 1)])
def test_neither_ranks_nor_files_outlive_an_interrupted_caller(scratch, number, ranks):
    with python(LONG_FIT, scratch, str(ranks)) as caller:
        try:
            wait_until(lambda: any(scratch.glob("*/*.checkpoint")) or caller.poll() is not None)
            assert len(processes_that_name(scratch)) > ranks
        finally:
            caller.send_signal(number)
        assert (b"KeyboardInterrupt" in caller.communicate(timeout=60)[1]) == (number == signal.SIGINT)
    if number == signal.SIGKILL:
        wait_until(lambda: not processes_that_name(scratch))
    assert processes_that_name(scratch) == []
