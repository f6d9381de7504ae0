"""Fixtures shared by the end-to-end tests."""

import os
import resource
import subprocess
from pathlib import Path

import pytest

from problems import ROOT, make_problem

pytest.register_assert_rewrite("checks", "other_programs", "runs", "stopping")


# When a rank ends with a status other than 0, mpirun would sleep for a second or two before it ends too.
QUICK_RUNS = {"OPENBLAS_NUM_THREADS": "1", "OMPI_MCA_odls_base_sigkill_timeout": "0"}


def own_cores():
    """This xdist worker's share of the cores, or all of them without xdist."""
    cores = sorted(os.sched_getaffinity(0))
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    return cores[worker % len(cores) :: int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))]


class Program:
    """Runs `les` in one folder. LES_BINARY names the program; the default is build/les."""

    def __init__(self, folder):
        self.folder = folder
        self.binary = Path(os.environ.get("LES_BINARY", ROOT / "build" / "les")).resolve()

    def command(self, *arguments, ranks=1):
        """The command line. One rank runs without a launcher, as users run it.

        `ranks` is a number, or a list with each rank's own `NAME=value` settings.
        """
        if isinstance(ranks, list):
            each = [word for own in ranks for word in (":", "-n", 1, "env", *own, self.binary, *arguments)]
            return [str(word) for word in (ROOT / "tools" / "mpirun-local", *each[1:])]
        launcher = [ROOT / "tools" / "mpirun-local", "-n", ranks] if ranks > 1 else []
        return [str(word) for word in (*launcher, self.binary, *arguments)]

    def start(self, *arguments, ranks=1, team=None, env=None, limits=None):
        """Starts a run and returns its Popen, for tests that interrupt it.

        `team` is like `ranks`, but all of them share each fit. `limits` maps resources to their limits.
        """
        if team is not None:
            ranks, size = team, len(team) if isinstance(team, list) else team
            arguments = (arguments[0], "--ranks-per-fit", size, *arguments[1:])

        def confine():
            # A rank spins while it waits, so ranks that queued behind another test's would waste both cores.
            if ranks != 1:
                os.sched_setaffinity(0, own_cores())
            for kind, limit in (limits or {}).items():
                resource.setrlimit(kind, (limit, limit))

        return subprocess.Popen(
            self.command(*arguments, ranks=ranks),
            cwd=self.folder,
            env={**os.environ, **QUICK_RUNS, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            preexec_fn=confine if ranks != 1 or limits else None,
        )

    def __call__(self, *arguments, status=0, timeout=120, **how):
        """Runs to the end, and fails on a hang or on another exit status (None accepts any)."""
        process = self.start(*arguments, **how)
        shown = " ".join(process.args)
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            stop(process)
            pytest.fail(f"no end after {timeout} s: {shown}")
        if status is not None and process.returncode != status:
            pytest.fail(f"exit status {process.returncode}, not {status}: {shown}\n{stderr}")
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def stop(process):
    """SIGTERM first, so that mpirun takes its ranks with it."""
    process.terminate()
    try:
        process.wait(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@pytest.fixture
def les(tmp_path):
    """`les("fit", data, "-o", "out.h5", ranks=2, status=0)` runs the program in tmp_path."""
    return Program(tmp_path)


@pytest.fixture
def for_packages(les, monkeypatch):
    """Lets the Python package find the program."""
    monkeypatch.setenv("LES", str(les.binary))


@pytest.fixture(scope="module")
def module_les(tmp_path_factory):
    """The same, for a run that the tests of a module share. Its folder is `module_les.folder`."""
    return Program(tmp_path_factory.mktemp("les"))


@pytest.fixture
def problem():
    """A small problem; `problems.make_problem` makes others."""
    return make_problem()


@pytest.fixture(scope="session")
def birthwt():
    """The arguments that name the example data: `les("fit", *birthwt, ...)`."""
    return [ROOT / "inputs" / "birthwt.csv", "--groups", ROOT / "inputs" / "birthwt.groups.csv"]
