"""The benchmark's cases and their targets."""

from dataclasses import dataclass
from typing import Literal

from bench.jobs import Adelie, Glmnet, Job, Les, OnePass
from bench.problems import Imported, Simulated

DEPTH = "--lambda-min-ratio 0.01"
ONE_PATH = "--alpha 1 --tune=none"


@dataclass(frozen=True)
class Comparison:
    """`ours` against the best of `others`, as a speed-up (at least the target) or a ratio (at most)."""

    work: str
    ours: Les
    others: tuple[Job, ...]
    target: float | None
    measure: Literal["speed-up", "time", "memory", "rounds"] = "speed-up"


@dataclass(frozen=True)
class Case:
    comparisons: tuple[Comparison, ...] = ()
    more_jobs: tuple[Job, ...] = ()

    def jobs(self) -> list[Job]:
        return [job for row in self.comparisons for job in (row.ours, *row.others)] + list(self.more_jobs)


def _case(*comparisons: Comparison) -> Case:
    return Case(comparisons)


def all_cases(shrink: int = 1, genotypes: Imported | None = None) -> dict[str, Case]:
    """`shrink` divides the long side of every problem, and the replicates."""

    def columns(p: int) -> int:
        return max(50, p // shrink // 10 * 10)

    wide = Simulated(1000, columns(200_000))
    narrow = Simulated(1000, columns(20_000))
    medium = Simulated(500, columns(50_000))
    tall = Simulated(max(600, 20_000 // shrink), 500)
    binomial = Simulated(1000, columns(200_000), family="binomial")
    huge = Simulated(1000, columns(3_000_000), genotypes=True)

    path, tenth = Les(wide, ONE_PATH), Les(narrow, ONE_PATH)
    shared = {ranks: Les(wide, ONE_PATH, ranks) for ranks in (2, 8, 32)}
    lasso, group_lasso = (Les(wide, f"--penalty {name} --tune=none") for name in ("lasso", "group-lasso"))
    study = f"simulate --replicates {max(2, 40 // shrink)}"

    cases = {
        "wide": _case(
            Comparison("one LES path", path, (Adelie(wide),), 3),
            Comparison("the same, in passes", path, (OnePass(wide),), None, "time"),
        ),
        "lasso": _case(Comparison("one lasso path", lasso, (Adelie(wide, "lasso"), Glmnet(wide)), 2)),
        "group-lasso": _case(Comparison("one group lasso path", group_lasso, (Adelie(wide),), 2)),
        "binomial": _case(Comparison("one LES path", Les(binomial, ONE_PATH), (Adelie(binomial),), 2)),
        "medium": _case(Comparison("one LES path", Les(medium, ONE_PATH), (Glmnet(medium),), 1)),
        "default-job": _case(Comparison("77 paths", Les(medium, ""), (Glmnet(medium, 10),), 1.5, "time")),
        "tall": _case(
            Comparison("77 paths", Les(tall, DEPTH), (Glmnet(tall, 10),), 3),
            Comparison("77 paths, ours down to 0.001", Les(tall, ""), (Glmnet(tall, 10),), 3),
        ),
        "two-ranks": _case(Comparison("one LES path on 2 ranks", shared[2], (path,), 1.6)),
        "columns": _case(
            Comparison("ten times the columns", path, (tenth,), 11, "time"),
            Comparison("ten times the columns", path, (tenth,), 11, "memory"),
        ),
        "folds": Case(more_jobs=tuple(Les(medium, f"--alpha 1 --folds {folds}") for folds in (5, 50))),
        "counts": Case((Comparison("32 ranks", shared[32], (path,), 2, "rounds"),), (shared[2], shared[8])),
        "huge": _case(
            Comparison("one LES path on 2 ranks", Les(huge, ONE_PATH, 2), (Les(huge, ONE_PATH),), None)
        ),
        "farm": _case(Comparison("a farm on 2 ranks", Les(None, study, 2), (Les(None, study),), 1.8)),
        "genotypes": Case(),
    }
    if genotypes:
        real = Les(genotypes, f"--tune=none {DEPTH}", alpha_times_sd=8)
        cases["genotypes"] = _case(
            Comparison("one LES path", real, (Glmnet(genotypes, thresh=1e-10),), 5),
            Comparison("one LES path", real, (Glmnet(genotypes),), None),
        )
    return cases
