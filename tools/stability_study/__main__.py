"""Runs `les stability`, and tuned fits beside it, on simulated data sets, and prints a table of means."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from stability_study.designs import DESIGNS, DataSet

GUIDED = ["--search", "guided"]
METHODS = {
    "stability": ["stability"],
    "cv": ["fit", *GUIDED, "--choose", "cv"],
    "cv-1se": ["fit", *GUIDED, "--choose", "cv-1se"],
    "ebic": ["fit", *GUIDED, "--choose", "ebic"],
    "adaptive-les": ["fit", *GUIDED, "--choose", "cv", "--penalty", "adaptive-les"],
}
SECONDS_FOR_A_RUN = 600
UNCONVERGED = 3  # the exit status of a result that is written all the same


def write(data: DataSet, folder: Path) -> None:
    with h5py.File(folder / "data.h5", "w") as file:
        file["X"], file["y"] = data.x, data.y
        file["X"].attrs["layout"] = "samples_by_features"
    lines = (f"x{j + 1},{k}\n" for k, columns in enumerate(data.members) for j in columns)
    (folder / "groups.csv").write_text("feature,group\n" + "".join(lines))


def select(program: Path, words: list[str], folder: Path) -> tuple[set[int], set[int]]:
    """The groups and the features that one run selects."""
    command = [str(program), words[0], "data.h5", "--groups", "groups.csv", *words[1:], "-o", "result.h5"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=SECONDS_FOR_A_RUN)
    if run.returncode == UNCONVERGED:
        print(run.stderr.splitlines()[-1], file=sys.stderr)
    elif run.returncode != 0:
        sys.exit(f"exit status {run.returncode} from {' '.join(command)}\n{run.stderr}")
    with h5py.File(folder / "result.h5") as file:
        if "stability" in file:
            groups, features = file["stability/selected_groups"][:], file["stability/selected_features"][:]
        else:
            is_selected = file["model/coef"][:] != 0
            features = np.flatnonzero(is_selected)
            members, starts = file["membership/indices"][:], file["membership/indptr"][:-1]
            groups = np.flatnonzero(np.logical_or.reduceat(is_selected[members], starts))
        return {int(name) for name in file["group_names"][:][groups]}, set(features.tolist())


def score(data: DataSet, groups: set[int], features: set[int]) -> dict[str, float]:
    true = data.true_groups
    return {
        "true groups found, %": 100 * len(groups & true) / len(true) if true else np.nan,
        "false groups": len(groups - true - data.neighbours),
        "neighbours": len(groups & data.neighbours) if data.neighbours else np.nan,
        "true features found, %": 100 * len(features & data.causal) / len(data.causal) if true else np.nan,
        "false features": len(features - data.causal),
    }


def outcomes(arguments: argparse.Namespace, folder: Path) -> Iterator[dict[str, object]]:
    for design in arguments.designs:
        for index in range(arguments.data_sets):
            data = DESIGNS[design](np.random.default_rng([arguments.seed, index]))
            write(data, folder)
            for method in arguments.methods:
                if method != "stability" and index >= arguments.tuned_data_sets:
                    continue
                words = [*METHODS[method], "--seed", str(index), *arguments.options]
                selected = select(arguments.program.resolve(), words, folder)
                yield {"design": design, "method": method, **score(data, *selected)}
        print(f"{design} is done", file=sys.stderr)


def mean_text(values: pd.Series) -> str:
    return "" if values.isna().all() else f"{values.mean():.2f} ({values.sem():.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m stability_study", description=__doc__)
    parser.add_argument("--program", type=Path, default=os.environ.get("LES_BINARY", "build/les"))
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--data-sets", type=int, default=100, help="of each design (default 100)")
    parser.add_argument(
        "--tuned-data-sets", type=int, default=20, help="of those, for the tuned fits (default 20)"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("options", nargs="*", help="after --, more options for every run of les")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        by_method = pd.DataFrame(outcomes(arguments, Path(folder))).groupby(["design", "method"], sort=False)
    table = by_method.agg(mean_text)
    table.insert(0, "data sets", by_method.size())
    print("Means (standard errors)", table.to_string(), sep="\n")


if __name__ == "__main__":
    main()
