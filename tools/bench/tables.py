"""The benchmark's results as Markdown."""

import os
import platform
import re
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path

from bench.cases import MOST_SECONDS_A_CALL_ADDS, Comparison
from bench.jobs import CORES, Call, Job, Les
from bench.measure import Outcome
from bench.problems import MB

Outcomes = dict[Job, Outcome]


def _markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [" | ".join(map(str, row)) for row in rows]
    if not lines:
        return ""
    return "".join(
        f"| {line} |\n" for line in [" | ".join(header), " | ".join(["---"] * len(header)), *lines]
    )


def _cell(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _gap(outcome: Outcome) -> str:
    return _cell(outcome.gap, ".1e")


def _amount(outcome: Outcome, measure: str) -> tuple[float, str]:
    if measure == "memory":
        return outcome.peak_bytes, f"{outcome.peak_bytes / MB:,.0f} MB"
    if measure == "test error":
        assert outcome.test_error is not None
        return outcome.test_error, f"{outcome.test_error:.5g}"
    if measure == "rounds":
        return outcome.counts["rounds"], f"{outcome.counts['rounds']:,.0f} rounds"
    return outcome.seconds, f"{outcome.seconds:.3g} s"


def _comparison_row(row: Comparison, outcomes: Outcomes) -> list[object]:
    best = min(row.others, key=lambda job: _amount(outcomes[job], row.measure)[0])
    ours, ours_text = _amount(outcomes[row.ours], row.measure)
    theirs, theirs_text = _amount(outcomes[best], row.measure)
    faster = row.measure == "speed-up"
    ratio = theirs / ours if faster else ours / theirs
    verdict = ""
    if row.target is not None:
        met = ratio >= row.target if faster else ratio <= row.target
        verdict = f"{'at least' if faster else 'at most'} {row.target:g}: {'met' if met else '**missed**'}"
    against = str(best) + (" (an earlier run)" if outcomes[best].is_reused else "")
    if best.problem != row.ours.problem:
        against = str(best.problem)
    elif isinstance(best, Les) and best.ranks != row.ours.ranks:
        against = "1 rank"
    digits = 4 if row.measure == "test error" else 2
    return [
        f"{row.ours.problem or row.ours.options}: {row.work}",
        *(ours_text, _gap(outcomes[row.ours])),
        *(against, theirs_text, _gap(outcomes[best])),
        f"{ratio:.{digits}f} times {'as fast' if faster else f'the {row.measure}'}",
        verdict,
    ]


def comparisons(rows: Iterable[Comparison], outcomes: Outcomes) -> str:
    header = ["Work", "les", "Gap", "Against", "It takes", "Its gap", "Result", "Target"]
    complete = (row for row in rows if all(job in outcomes for job in row.others))
    return _markdown(header, (_comparison_row(row, outcomes) for row in complete))


def calls(outcomes: Outcomes) -> str:
    def row(job: Job, outcome: Outcome) -> list[object]:
        added = statistics.median(one.seconds - (one.program_seconds or 0) for one in outcome.timings)
        verdict = "met" if added < MOST_SECONDS_A_CALL_ADDS else "**missed**"
        target = f"under {MOST_SECONDS_A_CALL_ADDS} s: {verdict}"
        return [job.problem, job, f"{outcome.seconds:.3g} s", f"{added:.2f} s", target]

    rows = (row(job, outcome) for job, outcome in outcomes.items() if isinstance(job, Call))
    return _markdown(["Data", "Call", "It takes", "Beyond the program's time", "Target"], rows)


def _memory(job: Job, outcome: Outcome) -> str:
    """The peak of the largest rank, beside the target. A peer's includes reading and preparing the data."""
    if not isinstance(job, Les) or job.problem is None or outcome.x_bytes is None:
        return f"{outcome.peak_bytes / MB:,.0f}" if outcome.peak_bytes else ""
    share_of_x = outcome.x_bytes / (job.ranks if job.shares_fits else 1)
    limit = job.memory_target or job.problem.memory_target(share_of_x)
    missed = " **missed**" if outcome.peak_bytes > limit else ""
    return f"{outcome.peak_bytes / MB:,.0f} ({limit / MB:,.0f}){missed}"


def runs(outcomes: Outcomes) -> str:
    def row(job: Job, outcome: Outcome) -> list[object]:
        seconds = [timing.seconds for timing in outcome.timings]
        return [
            job.problem or "",
            job,
            f"{outcome.seconds:.3g} ({min(seconds):.3g} to {max(seconds):.3g})",
            _cell(outcome.stored_gap, ".2e"),
            _gap(outcome),
            f"{outcome.fits_checked} of {outcome.fits}" if outcome.fits else "",
            _cell(outcome.signal_found, ".0%"),
            _memory(job, outcome),
        ]

    header = ["Data", "Run", "Seconds (range)", "Stored gap", "Gap", "Fits checked", "Signal found"]
    header += ["MB a rank (target)"]
    return _markdown(header, (row(job, outcome) for job, outcome in outcomes.items()))


def choices(outcomes: Outcomes) -> str:
    rows = (
        [
            job.problem,
            job,
            _cell(outcome.chosen_error, ".5g"),
            f"{outcome.chosen_features:,}",
            _cell(outcome.test_error, ".5g"),
            _cell(outcome.test_r_squared, ".3f"),
            _cell(outcome.test_auc, ".4f"),
        ]
        for job, outcome in outcomes.items()
        if outcome.chosen_features is not None
    )
    on_test_set = ["Test MSE or deviance", "Test R-squared", "Test AUC"]
    return _markdown(["Data", "Run", "Error of the choice", "Its features", *on_test_set], rows)


def counts(outcomes: Outcomes) -> str:
    whole, passes = (
        ("rounds", "allreduces", "collectives", "bytes_sent", "factorizations"),
        ("screening_passes", "exact_passes"),
    )
    rows = (
        [
            job.problem,
            job,
            *(_cell(outcome.counts.get(name), ",.0f") for name in whole),
            *(f"{outcome.counts[name]:.1f}" for name in passes),
        ]
        for job, outcome in outcomes.items()
        if outcome.counts
    )
    return _markdown(["Data", "Run", *(name.replace("_", " ").capitalize() for name in whole + passes)], rows)


def machine(repeats: int) -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    name = processor[1] if processor else platform.machine()
    return (
        f"{name}, {CORES} cores, {memory:.0f} GiB. Medians of {repeats}; gaps are the largest on the path.\n"
    )
