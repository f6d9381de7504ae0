"""The benchmark's cases and their targets."""

from dataclasses import dataclass, replace
from typing import Literal

from bench.genotypes import WINDOW_SNPS
from bench.jobs import Adelie, Bigstatsr, Call, Glmnet, Job, Les, OnePass
from bench.problems import MB, Imported, Linked, Polygenic, Simulated, Sparse

DEPTH = "--lambda-min-ratio 0.01"
ONE_PATH = "--alpha 1 --tune=none"
SHORT_PATH = "--tune=none --n-lambda 50 --lambda-min-ratio 0.1"
GUIDED = "--search guided"
MOST_SECONDS_A_CALL_ADDS = 1
NEEDS_DATA = ("genotypes", "guided-data", "cliff-group-lasso", "cliff-sparse-group-lasso", "cliff-linf")


@dataclass(frozen=True)
class Comparison:
    """`ours` against the best of `others`, as a speed-up (at least the target) or a ratio (at most)."""

    work: str
    ours: Les
    others: tuple[Job, ...]
    target: float | None
    measure: Literal["speed-up", "time", "memory", "rounds", "test error"] = "speed-up"


@dataclass(frozen=True)
class Case:
    comparisons: tuple[Comparison, ...] = ()
    more_jobs: tuple[Job, ...] = ()
    by_default: bool = True  # else it runs only when it is named

    def jobs(self) -> list[Job]:
        return [job for row in self.comparisons for job in (row.ours, *row.others)] + list(self.more_jobs)


def _case(*comparisons: Comparison) -> Case:
    return Case(comparisons)


def _linked_cases(shrink: int) -> dict[str, Case]:
    """Here `shrink` divides the rows too."""

    def linked(n: int, p: int) -> Linked:
        return Linked(max(n // 50, n // shrink), max(p // 25_000, p // shrink // WINDOW_SNPS) * WINDOW_SNPS)

    cohort, tuned = linked(10_000, 100_000), linked(2000, 50_000)
    path, larger = (Les(data, SHORT_PATH, alpha_times_sd=4) for data in (cohort, linked(50_000, 200_000)))
    group_lasso = Les(cohort, f"--penalty group-lasso {SHORT_PATH}", memory_target=450 * MB)
    biobank = Les(linked(100_000, 500_000), f"{GUIDED} --holdout-fraction 0.2", ranks=2, once=True)
    return {
        "snp": _case(Comparison("one LES path", path, (Adelie(cohort, "lasso", 50, 0.1),), 8)),
        "snp-group-lasso": _case(
            Comparison("one group lasso path", group_lasso, (Adelie(cohort, "group-lasso", 50, 0.1),), 8)
        ),
        "snp-scaling": _case(Comparison("ten times the entries", larger, (path,), 10, "time")),
        "guided": _case(Comparison("the guided job", Les(tuned, GUIDED), (Glmnet(tuned, 10),), 10)),
        "biobank": Case(more_jobs=(biobank,), by_default=False),
    }


def _polygenic_cases(shrink: int) -> dict[str, Case]:
    """Here too. None runs by default, since the peer is slow and needs conda-forge."""
    n, p = 16 * max(25, 1000 // shrink), WINDOW_SNPS * max(10, 2000 // shrink)
    cases: dict[str, Case] = {}
    for name, family, target in (("polygenic", "gaussian", 15), ("polygenic-case-control", "binomial", 6)):
        data = Polygenic(n, p, family)
        ours, peer = Les(data, GUIDED, shares_fits=False), (Bigstatsr(data),)
        comparisons = {
            name: (
                Comparison("the guided job", ours, peer, target),
                Comparison("its test error", ours, peer, 1.005, "test error"),
                Comparison("its memory", ours, peer, None, "memory"),
            ),
            f"{name}-avx2": (
                Comparison("the guided job with AVX2", replace(ours, kernels="avx2"), peer, None),
            ),
            f"{name}-two-ranks": (
                Comparison("the guided job on 2 ranks", replace(ours, ranks=2), (ours,), None),
            ),
        }
        cases |= {key: Case(rows, by_default=False) for key, rows in comparisons.items()}
    return cases


def _own_data_cases(data: Imported) -> dict[str, Case]:
    one_path, given = f"--tune=none {DEPTH}", replace(data, as_given=True)
    path = Les(data, one_path, alpha_times_sd=8)

    def cliff(penalty: str, target: float) -> Case:
        ours = Les(given, f"--penalty {penalty} {one_path}")
        return _case(
            Comparison(f"one path of {penalty}", ours, (replace(path, problem=given),), target, "time")
        )

    return {
        "genotypes": _case(
            Comparison("one LES path", path, (Glmnet(data, thresh=1e-10),), 5),
            Comparison("one LES path", path, (Glmnet(data),), None),
        ),
        "guided-data": _case(Comparison("the guided job", Les(given, GUIDED), (Glmnet(given, 10),), 4)),
        "cliff-group-lasso": cliff("group-lasso", 5),
        "cliff-sparse-group-lasso": cliff("sparse-group-lasso --mix 0.5", 5),
        "cliff-linf": cliff("linf", 10),
    }


def all_cases(shrink: int = 1, data: Imported | None = None) -> dict[str, Case]:
    """`shrink` divides the long side of every problem, and the replicates."""

    def columns(p: int) -> int:
        return max(50, p // shrink // 10 * 10)

    wide = Simulated(1000, columns(200_000))
    narrow = Simulated(1000, columns(20_000))
    medium = Simulated(500, columns(50_000))
    tall = Simulated(max(600, 20_000 // shrink), 500)
    binomial = Simulated(1000, columns(200_000), family="binomial")
    huge = Simulated(1000, columns(3_000_000), genotypes=True)
    cox = Simulated(500, columns(50_000), family="cox")
    sparse = Sparse(max(1000, 10_000 // shrink), columns(1_000_000))

    path, tenth = Les(wide, ONE_PATH), Les(narrow, ONE_PATH)
    shared = {ranks: Les(wide, ONE_PATH, ranks) for ranks in (2, 8, 32)}
    lasso, group_lasso = (Les(wide, f"--penalty {name} --tune=none") for name in ("lasso", "group-lasso"))
    steep = {alpha: Les(medium, "--tune=none", alpha_times_sd=alpha) for alpha in (64, 1024, 4096)}
    study = f"simulate --replicates {max(2, 40 // shrink)}"

    cases = {
        "wide": _case(
            Comparison("one LES path", path, (Adelie(wide),), 5),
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
        "cox": _case(Comparison("one LES path", Les(cox, ONE_PATH), (Adelie(cox, "lasso"), Glmnet(cox)), 2)),
        "cliff-alpha": _case(
            Comparison("alpha sd(y) = 1,024", steep[1024], (steep[64],), 4, "time"),
            Comparison("alpha sd(y) = 4,096", steep[4096], (steep[64],), 8, "time"),
        ),
        "calls": Case(
            more_jobs=(Les(medium, f"{GUIDED} --alpha 1"), Call(medium, "Python"), Call(medium, "R"))
        ),
        "sparse": Case(more_jobs=(Les(sparse, SHORT_PATH, alpha_times_sd=4),)),
    }
    cases |= _linked_cases(shrink) | _polygenic_cases(shrink)
    return cases | (_own_data_cases(data) if data else dict.fromkeys(NEEDS_DATA, Case()))
