"""Times les and its peers in turn, and prints Markdown tables.

les is timed as a whole process, reading included. A peer is timed with its data in memory, on one thread, at
its default tolerance. Gaps are recomputed from the coefficients. LES_BINARY names another build of les,
and LES_BENCHMARK_VENV another place for the peers' Python environment.

The polygenic cases time bigstatsr, whose time includes reading too. It is installed from conda-forge with
micromamba, unless LES_BIGSTATSR names an environment that has it.
"""

import argparse
import os
import sys
from pathlib import Path
from subprocess import CalledProcessError

from bench import tables
from bench.cases import NEEDS_DATA, all_cases
from bench.jobs import HERE, Ours
from bench.measure import measure
from bench.problems import Imported

BUILD = HERE.parents[1] / "build"


def parse_arguments() -> argparse.Namespace:
    names = list(all_cases())
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        metavar="CASE",
        help=f"{', '.join(names)} (default: all but biobank and polygenic*)",
    )
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="runs of each job (default: 3)")
    parser.add_argument(
        "--data", type=Path, metavar="FILE", help=f"a dense data file, for {', '.join(NEEDS_DATA)}"
    )
    parser.add_argument("--groups", type=Path, metavar="FILE", help="its groups")
    parser.add_argument(
        "--work",
        type=Path,
        default=BUILD / "benchmark",
        metavar="FOLDER",
        help="keeps the problems (11 GB; biobank adds 14 GB, polygenic* 3 GB) and the peers' timings",
    )
    parser.add_argument("--no-peers", action="store_true", help="time les alone")
    parser.add_argument("--reuse-peers", action="store_true", help="take the peers' last timings, where kept")
    parser.add_argument("--no-gaps", action="store_true", help="do not recompute the gaps of les")
    parser.add_argument("--shrink", type=int, default=1, metavar="N", help="problems N times smaller")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(names):
        parser.error(f"no case is called {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    if (lacking := set(NEEDS_DATA) & set(arguments.cases)) and not arguments.data:
        parser.error(f"the case `{min(lacking)}` needs --data")
    if min(arguments.repeats, arguments.shrink) < 1:
        parser.error("--repeats and --shrink must be at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    cases = all_cases(
        arguments.shrink, Imported(arguments.data, arguments.groups) if arguments.data else None
    )
    chosen = [cases[name] for name in arguments.cases] or [case for case in cases.values() if case.by_default]
    jobs = [job for case in chosen for job in case.jobs() if isinstance(job, Ours) or not arguments.no_peers]
    program = Path(os.environ.get("LES_BINARY", BUILD / "les")).resolve()
    arguments.work.mkdir(parents=True, exist_ok=True)
    try:
        outcomes = measure(
            jobs, program, arguments.work, arguments.repeats, arguments.reuse_peers, not arguments.no_gaps
        )
    except (RuntimeError, OSError, CalledProcessError) as error:
        sys.exit(f"benchmark: {error}")
    sections = [
        tables.machine(arguments.repeats),
        tables.comparisons((row for case in chosen for row in case.comparisons), outcomes),
        tables.calls(outcomes),
        tables.runs(outcomes),
        tables.choices(outcomes),
        tables.counts(outcomes),
    ]
    print(*filter(None, sections), sep="\n", end="")


if __name__ == "__main__":
    main()
