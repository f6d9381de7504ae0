"""What can be timed: a run of les, a call of its packages, or a peer."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import h5py

from bench.bigstatsr_files import write_backing_file, write_result
from bench.problems import Polygenic, Problem

HERE = Path(__file__).resolve().parent
CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Files:
    program: Path
    data: Path | None
    result: Path


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_bytes: int | None = None  # of the largest rank
    program_seconds: float | None = None  # the part of a Call in which les ran


def _execute(command: Sequence[object], accepted: Sequence[int] = (0,), **variables: str) -> str:
    words = [str(word) for word in command]
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **variables}
    done = subprocess.run(words, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode not in accepted:
        raise RuntimeError(f"exit status {done.returncode} from {shlex.join(words)}\n{done.stderr}")
    return done.stdout


def _metered(command: Sequence[object], files: Files) -> list[object]:
    """The command, such that each process that runs it records its peak memory for `_peak_bytes`."""
    peaks = files.result.with_suffix(".peaks")
    peaks.unlink(missing_ok=True)
    return ["/usr/bin/time", "--quiet", "--format=%M", "--append", f"--output={peaks}", *command]


def _peak_bytes(files: Files) -> int:
    return 1024 * max(map(int, files.result.with_suffix(".peaks").read_text().split()))


def _time_peer(command: Sequence[object], files: Files) -> Timing:
    return Timing(float(_execute(_metered(command, files))), _peak_bytes(files))


@dataclass(frozen=True)
class Les:
    """The whole process, reading included. Without a problem, `options` is the whole command."""

    problem: Problem | None
    options: str
    ranks: int = 1
    alpha_times_sd: float | None = None
    once: bool = False  # however many repeats are asked for
    kernels: str | None = None  # in place of the best that the processor has
    shares_fits: bool = True  # among all ranks; else les sizes its teams itself
    memory_target: float | None = None  # in bytes, in place of the problem's

    def __str__(self) -> str:
        alpha = f" --alpha {self.alpha_times_sd:g}/sd(y)" if self.alpha_times_sd else ""
        command = f"les {'fit ' if self.problem else ''}{self.options}".strip() + alpha
        kernels = f"LES_KERNELS={self.kernels} " if self.kernels else ""
        return f"`{kernels}{command}`" + (f", {self.ranks} ranks" if self.ranks > 1 else "")

    def _arguments(self, files: Files) -> list[object]:
        arguments: list[object] = [*self.options.split(), "-o", files.result, "--quiet"]
        if self.problem is None or files.data is None:
            return arguments
        if self.alpha_times_sd:
            with h5py.File(files.data) as file:
                arguments += ["--alpha", self.alpha_times_sd / file["y"][:].std()]
        team = ["--ranks-per-fit", self.ranks] if self.shares_fits else []
        return ["fit", *self.problem.arguments(files.data), *team, *arguments]

    def run(self, files: Files) -> Timing:
        launcher = [HERE.parent / "mpirun-local", "-n", self.ranks] if self.ranks > 1 else []
        command = [*launcher, *_metered([files.program, *self._arguments(files)], files)]
        variables = {"OMPI_MCA_mpi_yield_when_idle": str(int(self.ranks > CORES))}
        if self.kernels:
            variables["LES_KERNELS"] = self.kernels
        start = time.perf_counter()
        # Status 3 still gives a result, whose gap the table then shows.
        _execute(command, accepted=(0, 3), **variables)
        seconds = time.perf_counter() - start
        return Timing(seconds, _peak_bytes(files))


@dataclass(frozen=True)
class Call:
    """A guided search at one alpha, from a package that is loaded and with the data in memory."""

    problem: Problem
    language: Literal["Python", "R"]

    def __str__(self) -> str:
        if self.language == "Python":
            return "`LESRegressor(groups, alpha=1).fit(X, y)`"
        return "`les(x, y, groups, alpha = 1)` in R"

    def _command(self, files: Files) -> list[object]:
        if self.language == "Python":
            return [sys.executable, "-m", "bench.run_python", files.data]
        library = files.result.with_name("r-library")
        library.mkdir(exist_ok=True)
        _execute(["R", "CMD", "INSTALL", "--no-docs", "--no-test-load", "-l", library, HERE.parent / "r"])
        return ["Rscript", HERE / "run_r.R", files.data, library]

    def run(self, files: Files) -> Timing:
        # The program is timed within the call, since two runs of it differ by more than a call adds.
        timed, times = files.result.with_suffix(".sh"), files.result.with_suffix(".times")
        times.unlink(missing_ok=True)
        timer = ["/usr/bin/time", "--quiet", "--format=%e", "--append", f"--output={times.absolute()}"]
        timed.write_text(f'#!/bin/sh\nexec {shlex.join([*timer, str(files.program)])} "$@"\n')
        timed.chmod(0o755)
        packages = f"{HERE.parent}{os.pathsep}{HERE.parent / 'python'}"
        seconds = float(_execute(self._command(files), LES=str(timed.absolute()), PYTHONPATH=packages))
        return Timing(seconds, program_seconds=sum(map(float, times.read_text().split())))


@dataclass(frozen=True)
class Glmnet:
    """The call alone, with the data in memory."""

    problem: Problem
    folds: int = 0
    thresh: float = 1e-7

    def __str__(self) -> str:
        thresh = f", thresh={self.thresh:g}" if self.thresh != Glmnet.thresh else ""
        return ("cv.glmnet" if self.folds else "glmnet") + thresh

    def run(self, files: Files) -> Timing:
        settings = [self.problem.family, self.folds, self.thresh, 0.01]
        return _time_peer(["Rscript", HERE / "run_glmnet.R", files.data, files.result, *settings], files)


@dataclass(frozen=True)
class Adelie:
    """The call alone, with the data standardised and in memory. Genotypes are its `snp_unphased` matrix."""

    problem: Problem
    penalty: str = "group-lasso"
    n_lambda: int = 100
    min_ratio: float = 0.01

    def __str__(self) -> str:
        return f"adelie {self.penalty}"

    def run(self, files: Files) -> Timing:
        settings = [self.problem.family, self.penalty, self.n_lambda, self.min_ratio]
        return _time_peer(
            [sys.executable, "-m", "bench.run_adelie", files.data, files.result, *settings], files
        )


@dataclass(frozen=True)
class Bigstatsr:
    """From the PLINK file to its model, without the start of R. LES_BIGSTATSR names its conda environment."""

    problem: Polygenic

    def __str__(self) -> str:
        return "big_spLogReg" if self.problem.family == "binomial" else "big_spLinReg"

    def run(self, files: Files) -> Timing:
        assert files.data is not None
        environment = os.environ.get("LES_BIGSTATSR")
        rscript = Path(environment, "bin", "Rscript") if environment else "Rscript"
        backing, coefficients = files.result.with_suffix(".bk"), files.result.with_suffix(".coefficients")
        settings = [files.data.with_suffix(""), backing.with_suffix(""), self.problem.family, coefficients]
        try:
            start = time.perf_counter()
            write_backing_file(files.data.with_suffix(".bed"), self.problem.n, backing)
            reading = time.perf_counter() - start
            fitting = _time_peer([rscript, HERE / "run_bigstatsr.R", *settings], files)
        finally:
            backing.unlink(missing_ok=True)
        write_result(coefficients, files.result)
        return Timing(reading + fitting.seconds, fitting.peak_bytes)


@dataclass(frozen=True)
class OnePass:
    """X'r by BLAS on one thread: the unit in which the machine limits a solver."""

    problem: Problem

    def __str__(self) -> str:
        return "one pass over X"

    def run(self, files: Files) -> Timing:
        code = (
            "import sys, timeit, h5py; f = h5py.File(sys.argv[1]); x, y = f['X'][:], f['y'][:];"
            "print(min(timeit.repeat(lambda: y @ x, number=1, repeat=5)))"
        )
        return Timing(float(_execute([sys.executable, "-c", code, files.data])))


Ours = Les | Call
Job = Ours | Glmnet | Adelie | Bigstatsr | OnePass
