"""Runs jobs in turn, and checks what each of them reached."""

import statistics
import sys
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np

from bench.certificate import Fits, relative_gaps
from bench.design import Design
from bench.jobs import CORES, Files, Job, Les, Timing


@dataclass
class Outcome:
    timings: list[Timing] = field(default_factory=list)
    fits: int = 0
    fits_checked: int = 0
    gap: float | None = None  # the largest, recomputed
    signal_found: float | None = None  # the share of the true columns in the last fit
    x_bytes: int | None = None
    counts: dict[str, float] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return statistics.median(timing.seconds for timing in self.timings)

    @property
    def peak_bytes(self) -> int:
        return max(timing.peak_bytes or 0 for timing in self.timings)


def _inspect(files: Files, family: str, outcome: Outcome) -> None:
    with h5py.File(files.data) as file:
        design = Design.from_file(file, family)
        fits = Fits.read(files.result, design.x.shape[1])
        gaps = relative_gaps(design, fits)
        outcome.fits, outcome.fits_checked, outcome.gap = len(fits.lambdas), len(gaps), float(gaps.max())
        outcome.x_bytes = design.x.size * design.x.dtype.itemsize
        if "signal_columns" in file:
            outcome.signal_found = float(np.isin(file["signal_columns"][:], fits.coef[-1].indices).mean())
    with h5py.File(files.result) as file:
        if "counts" in file:
            outcome.counts = {name: float(value) for name, value in file["counts"].attrs.items()}


def measure(jobs: list[Job], program: Path, folder: Path, repeats: int) -> dict[Job, Outcome]:
    """The jobs on one problem take turns, so that a slow spell of the machine touches them all."""
    outcomes = {job: Outcome() for job in jobs}
    for problem in dict.fromkeys(job.problem for job in jobs):
        data = problem.file(folder, program) if problem else None
        turns = [job for job in outcomes if job.problem == problem]
        files = {job: Files(program, data, folder / f"result-{i}.h5") for i, job in enumerate(turns)}
        for repeat in range(repeats):
            for job in turns:
                # An oversubscribed run is there for its counts, which do not vary.
                if repeat > 0 and isinstance(job, Les) and job.ranks > max(CORES, 2):
                    continue
                files[job].result.unlink(missing_ok=True)
                timing = job.run(files[job])
                outcomes[job].timings.append(timing)
                print(f"{timing.seconds:8.2f} s  {problem or 'study'}: {job}", file=sys.stderr)
        for job in turns:
            if problem and files[job].result.exists():
                _inspect(files[job], problem.family, outcomes[job])
    return outcomes
