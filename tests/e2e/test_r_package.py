"""The R package: `R CMD check` with its examples, its own tests, and what needs a second process."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from checks import read
from problems import ROOT
from runs import table

RELEASED = Path(__file__).parent
QUICK_INSTALL = "--no-byte-compile", "--no-test-load"


class R:
    """Runs R in one folder, with a library of its own."""

    def __init__(self, folder, binary):
        self.folder = folder
        # The check would otherwise ask CRAN for its list of packages.
        (folder / "src" / "contrib").mkdir(parents=True)
        (folder / "src" / "contrib" / "PACKAGES").touch()
        (folder / "profile").write_text(f'options(repos = c(CRAN = "{folder.as_uri()}"))\n')
        (folder / "library").mkdir()
        self.env = {
            **os.environ,
            "LES": str(binary),
            "R_LIBS": str(folder / "library"),
            "R_PROFILE_USER": str(folder / "profile"),
            "_R_CHECK_SYSTEM_CLOCK_": "0",
            # Sessions this short gain nothing by compiling, or by a small heap that is often collected.
            "R_ENABLE_JIT": "0",
            "R_NSIZE": "3000k",
            "LANGUAGE": "en",
            "LC_ALL": "C.UTF-8",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def start(self, *words):
        return subprocess.Popen(
            [str(word) for word in words],
            cwd=self.folder,
            env=self.env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def package(self):
        (built,) = self.folder.glob("les_*.tar.gz")
        return built

    def run(self, *words):
        with self.start(*words) as process:
            try:
                printed, _ = process.communicate(timeout=600)
            finally:
                process.kill()
        assert process.returncode == 0, printed
        return printed

    def script(self, code):
        (self.folder / "script.R").write_text(code)
        return "Rscript", "script.R"

    def numbers(self, code, expression):
        """The value of an expression, after some code."""
        printed = self.run(*self.script(f'{code}\ncat("\\n", format({expression}, digits = 17), "\\n")'))
        return np.array(printed.splitlines()[-1].split(), float)


@pytest.fixture(scope="module")
def r(module_les):
    r = R(module_les.folder, module_les.binary)
    (r.folder / "inputs").symlink_to(ROOT / "inputs")
    r.run("R", "CMD", "build", ROOT / "tools" / "r")
    r.run("R", "CMD", "INSTALL", *QUICK_INSTALL, "--no-docs", "--install-tests", r.package())
    return r


@pytest.fixture(scope="module", autouse=True)
def check(r):
    """`R CMD check`, which runs beside the other tests since it takes about as long as they do."""
    options = "--no-manual", "--no-tests", f"--install-args={' '.join(QUICK_INSTALL)}"
    with r.start("R", "CMD", "check", *options, r.package()) as process:
        yield process
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def test_the_packages_own_tests_pass(r):
    printed = r.run(*r.script('testthat::test_package("les", reporter = "check")'))
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", printed), printed


def test_the_manuals_examples_give_the_fit_of_the_csv(r, module_les, birthwt):
    manual = (ROOT / "docs" / "r.md").read_text()
    fitting, _, exporting, importing, writing, reading = re.findall(r"```r\n(.*?)```", manual, re.S)
    module_les("fit", *birthwt, "--search", "guided", "-o", "direct.h5")
    expected = read(r.folder / "direct.h5", "model/coef")
    fit = 'processx::run(Sys.getenv("LES"), c("fit", "births.h5", "--search", "guided", "-o", "fit.h5"))\n'
    with_package = [fitting, "direct <- fit\n", exporting, fit, importing]
    without_it = [writing, fit, reading]
    found = r.numbers(
        "".join(with_package + without_it),
        'c(stats::coef(direct)[-1], stats::coef(fit)[-1], all_coef[read("model/index") + 1, ])',
    )
    np.testing.assert_allclose(found, np.tile(expected, 3), atol=1e-8)


def test_results_of_earlier_releases_are_read(r, module_les):
    cases = [
        (RELEASED / "format1" / "fit.h5", ROOT / "inputs" / "birthwt.csv"),
        (RELEASED / "format1" / "binomial.h5", RELEASED / "format1" / "binomial.csv"),
        (RELEASED / "format2" / "cox.h5", RELEASED / "format2" / "new.csv"),
        (RELEASED / "format2" / "poisson.h5", RELEASED / "format2" / "new.csv"),
    ]
    code = ["library(les)", "found <- NULL"]
    for result, data in cases:
        code += [
            f'fit <- les_read("{result}"); new <- read.csv("{data}", check.names = FALSE)',
            'print(fit); summary(fit); plot(fit); plot(fit, "coefficients")',
            "offset <- if (!is.null(fit$info$offset)) new[[fit$info$offset]]",
            'found <- c(found, predict(fit, new, type = "response", newoffset = offset))',
        ]
    code += [f'les_read("{RELEASED / "format1" / name}")' for name in ("splits.h5", "simulate.h5")]
    expected = [table(module_les("predict", *case))["prediction"] for case in cases]
    np.testing.assert_allclose(r.numbers("\n".join(code), "found"), np.concatenate(expected), rtol=1e-9)


def test_lambda_1se_is_found_in_a_file_that_does_not_name_it(r, module_les, birthwt):
    module_les("fit", *birthwt, "--alpha", "1,4", "--n-lambda", 20, "--choose", "cv-1se", "-o", "older.h5")
    with h5py.File(r.folder / "older.h5", "a") as file:
        file["model"].pop("index_1se", None)
    chosen, least, within = r.numbers("", 'les::les_read("older.h5")$index')
    assert within == chosen < least


def test_copies_of_a_script_under_mpirun_each_fit_their_own_data(r):
    code = """
        rank <- as.integer(Sys.getenv("OMPI_COMM_WORLD_RANK"))
        x <- matrix(rnorm(200), 50)
        fit <- les::les(x, (rank + 1) * x[, 1], penalty = "lasso", ranks = rank + 1, quiet = TRUE)
        stopifnot(abs(coef(fit)[2] - (rank + 1)) < 0.05)
        cat("copy", rank, "is right\\n")"""
    printed = r.run(ROOT / "tools" / "mpirun-local", "-n", 2, *r.script(code))
    assert printed.count("is right") == 2


def running_on(folder):
    """The ids of the processes whose command names this folder."""
    found = []
    for command in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = command.read_bytes()
        except OSError:  # it has ended meanwhile
            continue
        if bytes(folder) in words:
            found.append(int(command.parent.name))
    return found


def start_long_fit(r, tmpdir, ranks):
    code = f"""
        x <- matrix(rnorm(200 * 2000), 200)
        tryCatch(
          les::les(x, rnorm(200), rep(1:200, 10), alpha = 1:50, search = "grid", ranks = {ranks},
                   tmpdir = "{tmpdir}"),
          interrupt = function(condition) cat("R goes on\\n")
        )"""
    return r.start(*r.script(code))


def wait_for_line(process, text):
    assert any(text in line for line in process.stdout)


@pytest.mark.parametrize(("ranks", "awaited", "processes"), [(1, "left", 1), (2, "read 200 rows", 3)])
def test_progress_shows_and_an_interrupt_leaves_nothing(r, tmp_path, ranks, awaited, processes):
    with start_long_fit(r, tmp_path, ranks) as process:
        try:
            wait_for_line(process, awaited)
            assert len(running_on(tmp_path)) == processes
            process.send_signal(signal.SIGINT)
            wait_for_line(process, "R goes on")
            assert running_on(tmp_path) == []
            assert list(tmp_path.iterdir()) == []
        finally:
            process.kill()


def test_nothing_outlives_a_killed_r(r, tmp_path):
    with start_long_fit(r, tmp_path, 1) as process:
        wait_for_line(process, "read 200 rows")
        process.kill()
    deadline = time.monotonic() + 30
    while running_on(tmp_path) or any(tmp_path.iterdir()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_check_remarks_only_that_there_is_no_licence(r, check):
    printed, _ = check.communicate(timeout=600)
    assert check.returncode == 0, printed
    log = (r.folder / "les.Rcheck" / "00check.log").read_text()
    remarks = re.findall(
        r"^\* checking ([^\n]*) \.\.\. (?:NOTE|WARNING|ERROR)\n(.*?)^(?=\* )", log, re.S | re.M
    )
    licence = "Non-standard license specification:\n  Not yet chosen\nStandardizable: FALSE\n"
    assert remarks == [("DESCRIPTION meta-information", licence)], log
    assert re.search(r"^Status: 1 (NOTE|WARNING)$", log, re.M), log
    assert "checking examples ... OK" in log
