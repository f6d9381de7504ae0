"""The benchmark's data files: made once, and kept in the work folder."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

GROUP_SIZE = 10
SIGNAL_COLUMNS = 5  # in each group that carries signal
SIGNAL_TO_NOISE = 3


@dataclass(frozen=True)
class Simulated:
    """Groups of 10 columns, correlated within a group.

    Gaussian columns have correlation 0.5, and 20 random groups carry signal. Genotypes are 8-bit, and the
    last 5 groups carry it.
    """

    n: int
    p: int
    family: str = "gaussian"
    genotypes: bool = False

    def __str__(self) -> str:
        binomial = ", binomial" if self.family == "binomial" else ""
        return f"{self.n:,} x {self.p:,}{' int8' if self.genotypes else ''}{binomial}"

    def file(self, folder: Path, _program: Path) -> Path:
        path = folder / f"{'genotypes' if self.genotypes else 'normal'}-{self.n}x{self.p}-{self.family}.h5"
        if not path.exists():
            print(f"making {path}", file=sys.stderr)
            partial = path.with_suffix(".partial")
            with h5py.File(partial, "w") as file:
                self._write(file, np.random.default_rng(1))
            partial.rename(path)
        return path

    def _write(self, file: h5py.File, rng: np.random.Generator) -> None:
        n_groups = self.p // GROUP_SIZE
        if self.genotypes:
            carriers = np.arange(n_groups)[-5:]
        else:
            carriers = rng.choice(n_groups, min(20, n_groups), replace=False)
        coef = np.zeros((n_groups, GROUP_SIZE))
        coef[carriers, :SIGNAL_COLUMNS] = rng.choice([-1.0, 1.0], (len(carriers), 1))
        support = np.flatnonzero(coef)
        frequencies = rng.integers(13, 128, coef.shape, dtype=np.uint8)

        x = file.create_dataset("X", (self.n, self.p), "i1" if self.genotypes else "f8")
        signal = np.empty(self.n)
        height = max(1, 4_000_000 // self.p)
        for first in range(0, self.n, height):
            shape = (min(height, self.n - first), *coef.shape)
            block = _genotypes(rng, shape, frequencies) if self.genotypes else _normals(rng, shape)
            block = block.reshape(len(block), -1)
            x[first : first + height] = block
            signal[first : first + height] = block[:, support] @ coef.flat[support]

        if self.family == "binomial":
            # The logistic noise has variance pi^2 / 3.
            odds = (signal - signal.mean()) / signal.std() * np.pi * np.sqrt(SIGNAL_TO_NOISE / 3)
            file["y"] = (rng.random(self.n) < expit(odds)).astype(float)
        else:
            file["y"] = signal + rng.normal(0, signal.std() / np.sqrt(SIGNAL_TO_NOISE), self.n)
        file["groups"] = np.arange(self.p) // GROUP_SIZE
        file["signal_columns"] = support
        x.attrs["layout"] = "samples_by_features"


def _normals(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[Any]:
    block = rng.standard_normal(shape)
    block += rng.standard_normal((*shape[:2], 1))
    block *= np.sqrt(0.5)
    return block


def _genotypes(rng: np.random.Generator, shape: tuple[int, ...], frequencies: NDArray[Any]) -> NDArray[Any]:
    """Sums of two haplotypes. One draws once a group, which links its columns."""
    linked = rng.integers(0, 256, (*shape[:2], 1), dtype=np.uint8) < frequencies
    free = rng.integers(0, 256, shape, dtype=np.uint8) < frequencies
    return linked.view(np.int8) + free.view(np.int8)


@dataclass(frozen=True)
class Imported:
    """Any complete data set that `les import` reads, rewritten as (n, p) float64 like the others."""

    source: Path
    groups: Path | None
    family: str = "gaussian"

    def __str__(self) -> str:
        return self.source.name

    def file(self, folder: Path, program: Path) -> Path:
        imported, path = folder / "imported.h5", folder / "imported-float64.h5"
        groups = ["--groups", str(self.groups)] if self.groups else []
        subprocess.run([program, "import", self.source, *groups, "-o", imported, "--quiet"], check=True)
        with h5py.File(imported) as source, h5py.File(path, "w") as file:
            if "groups" not in source and "membership" in source:
                raise RuntimeError(f"the groups of {self.source} overlap, which the benchmark does not cover")
            labels = source["groups"][:] if "groups" in source else np.arange(len(source["X"]))
            file["X"] = source["X"][:].T.astype(float)
            file["X"].attrs["layout"] = "samples_by_features"
            file["y"] = source["y"][:].astype(float)
            file["groups"] = np.unique(labels, return_inverse=True)[1]
        return path


Problem = Simulated | Imported
