"""Small seeded problems, and the files that hold them."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
E2E = ROOT / "tests" / "e2e"
FORMAT_1, FORMAT_2 = E2E / "format1", E2E / "format2"  # what released versions wrote


@dataclass
class Problem:
    x: np.ndarray
    y: np.ndarray
    members: list[list[int]]  # each group's columns

    @property
    def names(self):
        return [f"x{j}" for j in range(self.x.shape[1])]

    @property
    def labels(self):
        """Each column's group, when the groups do not overlap."""
        labels = np.empty(self.x.shape[1], int)
        for k, columns in enumerate(self.members):
            labels[columns] = k
        return labels

    def part(self, rows):
        return Problem(self.x[rows], self.y[rows], self.members)

    def write_h5(self, path):
        """Writes a dataset that holds its groups, and returns the path."""
        with h5py.File(path, "w") as file:
            file["X"], file["y"], file["groups"] = self.x, self.y, self.labels
            file["X"].attrs["layout"] = "samples_by_features"
            file["feature_names"] = self.names
        return path

    def write_csv(self, path, **more_columns):
        """Writes a table and its groups file, and returns the arguments that name both."""
        features = pd.DataFrame(self.x, columns=self.names)
        pd.concat([pd.DataFrame({"y": self.y, **more_columns}), features], axis=1).to_csv(path, index=False)
        groups = Path(path).with_suffix(".groups.csv")
        rows = [(f"x{j}", f"g{k}") for k, columns in enumerate(self.members) for j in columns]
        pd.DataFrame(rows, columns=["feature", "group"]).to_csv(groups, index=False)
        return [path, "--groups", groups]


def make_problem(n=60, sizes=(3, 5, 1, 4, 2, 5), seed=1, family="gaussian", correlation=0.5):
    """Columns on unequal scales, correlated within groups, with signal in the first and last groups."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    p = len(labels)
    shared = rng.standard_normal((n, len(sizes)))[:, labels]
    z = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.standard_normal((n, p))
    members = [np.flatnonzero(labels == k).tolist() for k in range(len(sizes))]
    signal = z[:, members[0][:2]].sum(axis=1) - 0.6 * z[:, members[-1][:3]].sum(axis=1)
    if family == "binomial":
        y = (rng.random(n) < 1 / (1 + np.exp(-0.7 * signal))).astype(float)
    else:
        y = 3 + signal + rng.standard_normal(n)
    return Problem(z * rng.uniform(0.5, 4, p) + rng.uniform(-3, 3, p), y, members)


def write_folds(path, folds):
    path.write_text("".join(f"{fold}\n" for fold in folds))
    return path
