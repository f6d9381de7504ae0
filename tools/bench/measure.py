"""Runs jobs in turn, and checks what each of them reached."""

import json
import statistics
import sys
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

import h5py
import numpy as np

from bench.certificate import Fits, relative_gaps
from bench.design import Design
from bench.jobs import CORES, Files, Job, Les, Ours, Timing
from bench.problems import Problem
from bench.scores import held_out_scores


@dataclass
class Outcome:
    timings: list[Timing] = field(default_factory=list)
    fits: int = 0
    fits_checked: int = 0
    gap: float | None = None  # the largest, recomputed
    stored_gap: float | None = None  # the largest that les reports, the folds' too
    signal_found: float | None = None  # the share of the true columns in the last fit
    x_bytes: int | None = None
    chosen_error: float | None = None  # cross-validated, or on the holdout set
    chosen_features: int | None = None
    test_r_squared: float | None = None  # of the chosen fit, on rows that the job never saw
    test_error: float | None = None  # there: the mean squared error, or the mean deviance
    test_auc: float | None = None
    is_reused: bool = False
    counts: dict[str, float] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return statistics.median(timing.seconds for timing in self.timings)

    @property
    def peak_bytes(self) -> int:
        return max(timing.peak_bytes or 0 for timing in self.timings)


def _inspect(files: Files, problem: Problem, outcome: Outcome, with_gaps: bool) -> None:
    with h5py.File(files.data) as data, h5py.File(files.result) as result:
        design = Design.from_file(data, problem.family)
        fits = Fits.read(files.result, design.x.shape[1])
        outcome.fits, outcome.x_bytes = len(fits.lambdas), int(design.x_bytes)
        if "training/rows" in result:
            design.weights = np.bincount(result["training/rows"][:], minlength=len(design.y)).astype(float)
        if stored := [result[name][:] for name in ("path/gap", "path/cv_gap") if name in result]:
            outcome.stored_gap = float(np.max(stored))
        if with_gaps and np.isfinite(fits.lambdas).all():
            gaps = relative_gaps(design, fits, problem.most_gaps)
            outcome.fits_checked, outcome.gap = len(gaps), float(gaps.max())
        if "signal_columns" in data:
            outcome.signal_found = float(np.isin(data["signal_columns"][:], fits.coef[-1].indices).mean())
        if "counts" in result:
            outcome.counts = {name: float(value) for name, value in result["counts"].attrs.items()}
        errors = result.get("path/cv_mean", result.get("path/holdout_error"))
        if "model/index" not in result or (errors is None and len(fits.lambdas) > 1):
            return
        chosen = result["model/index"][()].item()
        outcome.chosen_features = int(fits.coef[chosen].nnz)
        outcome.chosen_error = None if errors is None else float(errors[chosen])
    if test_set := problem.test_set():
        test_file = test_set.file(files.result.parent, None)
        outcome.test_error, score = held_out_scores(test_file, problem.family, fits, chosen)
        if problem.family == "binomial":
            outcome.test_auc = score
        else:
            outcome.test_r_squared = score


def _record_of(job: Job, files: Files) -> Path | None:
    """Where a peer's last outcome is kept."""
    if isinstance(job, Ours) or files.data is None:
        return None
    return files.data.with_name(f"{files.data.stem}-peer-{zlib.crc32(repr(job).encode()):08x}.json")


def _recall(record: Path) -> Outcome:
    kept = json.loads(record.read_text())
    return Outcome(**{**kept, "timings": [Timing(**timing) for timing in kept["timings"]], "is_reused": True})


def _runs_once(job: Job) -> bool:
    # An oversubscribed run is there for its counts, which do not vary.
    return isinstance(job, Les) and (job.once or job.ranks > max(CORES, 2))


def measure(
    jobs: list[Job],
    program: Path,
    folder: Path,
    repeats: int,
    reuse_peers: bool = False,
    with_gaps: bool = True,
) -> dict[Job, Outcome]:
    """The jobs on one problem take turns, so that a slow spell of the machine touches them all."""
    outcomes = {job: Outcome() for job in jobs}
    for problem in dict.fromkeys(job.problem for job in jobs):
        data = problem.file(folder, program) if problem else None
        turns = {}
        for i, job in enumerate(job for job in list(outcomes) if job.problem == problem):
            files = Files(program, data, folder / f"result-{i}.h5")
            if reuse_peers and (record := _record_of(job, files)) and record.exists():
                outcomes[job] = _recall(record)
            else:
                turns[job] = files
        for repeat in range(repeats):
            for job, files in turns.items():
                if repeat > 0 and _runs_once(job):
                    continue
                files.result.unlink(missing_ok=True)
                timing = job.run(files)
                outcomes[job].timings.append(timing)
                print(f"{timing.seconds:8.2f} s  {problem or 'study'}: {job}", file=sys.stderr)
        for job, files in turns.items():
            record = _record_of(job, files)
            if problem and files.result.exists():
                _inspect(files, problem, outcomes[job], with_gaps or record is not None)
            if record:
                record.write_text(json.dumps(asdict(outcomes[job])))
    return outcomes
