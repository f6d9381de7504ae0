"""The benchmark's data files: made once, and kept in the work folder."""

import subprocess
import sys
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from bench.biobank import WINDOW_BASES, write_cohort
from bench.genotypes import SNP_SPACING, WINDOW_SNPS, write_plink

GROUP_SIZE = 10
SIGNAL_COLUMNS = 5  # in each group that carries signal
SIGNAL_TO_NOISE = 3
MB = 1e6


class Problem(ABC):
    """Its HDF5 file has y, groups and X, for the peers and the checks."""

    family: str
    most_gaps: ClassVar[int | None] = None  # of one result, that are recomputed

    def file(self, folder: Path, program: Path | None) -> Path:
        path = folder / f"{self._name()}.h5"
        if not path.exists():
            print(f"making {path}", file=sys.stderr)
            partial = path.with_suffix(".partial")
            with h5py.File(partial, "w") as file:
                self._write(file, program)
            partial.rename(path)
        return path

    def arguments(self, file: Path) -> list[object]:
        """What names the data to les."""
        return [file, "--family", self.family, *(["--event", "event"] if self.family == "cox" else [])]

    def memory_target(self, share_of_x: float) -> float:
        """In bytes, for one rank."""
        return 1.3 * share_of_x + 200 * MB

    def test_set(self) -> "Problem | None":
        return None

    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _write(self, file: h5py.File, program: Path | None) -> None: ...


@dataclass(frozen=True)
class Simulated(Problem):
    """Groups of 10 columns, correlated within a group.

    Gaussian columns have correlation 0.5, and 20 random groups carry signal. Genotypes are 8-bit, and the
    last 5 groups carry it.
    """

    n: int
    p: int
    family: str = "gaussian"
    genotypes: bool = False

    def __str__(self) -> str:
        family = "" if self.family == "gaussian" else f", {self.family}"
        return f"{self.n:,} x {self.p:,}{' int8' if self.genotypes else ''}{family}"

    def _name(self) -> str:
        return f"{'genotypes' if self.genotypes else 'normal'}-{self.n}x{self.p}-{self.family}"

    def _write(self, file: h5py.File, _program: Path | None) -> None:
        rng = np.random.default_rng(1)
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
        elif self.family == "cox":
            # The noise in a log time has variance pi^2 / 6. About three rows in ten are censored.
            log_risks = (signal - signal.mean()) / signal.std() * np.pi * np.sqrt(SIGNAL_TO_NOISE / 6)
            times, ends = rng.exponential(np.exp(-log_risks)), rng.exponential(5, self.n)
            file["y"], file["event"] = np.minimum(times, ends), (times <= ends).astype(float)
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
class Linked(Problem):
    """Linked genotypes as PLINK files, in windows of 50 SNPs."""

    n: int
    p: int
    cohort: int = 0
    family: str = "gaussian"

    def __str__(self) -> str:
        return f"{self.n:,} x {self.p:,} genotypes"

    def arguments(self, file: Path) -> list[object]:
        return [file.with_suffix(".bed"), "--window", WINDOW_SNPS * SNP_SPACING]

    def memory_target(self, share_of_x: float) -> float:
        return 1.5 * share_of_x + 300 * MB

    def test_set(self) -> "Linked":
        return replace(self, n=min(self.n, 10_000), cohort=self.cohort + 1)

    def _name(self) -> str:
        return f"linked-{self.n}x{self.p}-{self.cohort}"

    def _write(self, file: h5py.File, _program: Path | None) -> None:
        bed = Path(file.filename).with_suffix(".bed")
        file["y"], file["signal_columns"] = write_plink(bed, self.n, self.p, self.cohort)
        file["groups"] = np.arange(self.p) // WINDOW_SNPS


@dataclass(frozen=True)
class Polygenic(Problem):
    """The n training people of a small biobank, or the quarter as many who test. n is a multiple of 16."""

    n: int
    p: int
    family: str = "gaussian"
    is_test: bool = False
    most_gaps: ClassVar[int | None] = 16

    def __str__(self) -> str:
        return f"{self.n:,} x {self.p:,} polygenic{', case-control' if self.family == 'binomial' else ''}"

    def arguments(self, file: Path) -> list[object]:
        return [
            *(file.with_suffix(".bed"), "--covariates", file.with_suffix(".covariates")),
            *("--family", self.family, "--missing", "mean", "--window", f"{WINDOW_BASES // 1000}kb"),
        ]

    def memory_target(self, share_of_x: float) -> float:
        return 1.5 * share_of_x + 300 * MB

    def test_set(self) -> "Polygenic":
        return replace(self, is_test=True)

    def _name(self) -> str:
        return f"polygenic-{self.n}x{self.p}-{self.family}{'-test' if self.is_test else ''}"

    def _write(self, file: h5py.File, _program: Path | None) -> None:
        bed = Path(file.filename).with_suffix(".bed")
        cohort = write_cohort(bed, self.n, self.n // 4, self.p, self.is_test, self.family == "binomial")
        file.update(y=cohort.y, covariates=cohort.covariates, imputed=cohort.training_means)
        file.update(signal_columns=cohort.causal, groups=np.arange(self.p) // WINDOW_SNPS)


@dataclass(frozen=True)
class Sparse(Problem):
    """Small counts in float32 CSR form, as AnnData has them. The first 20 groups of 10 carry signal."""

    n: int
    p: int
    density: float = 0.005
    family: str = "gaussian"

    def __str__(self) -> str:
        return f"{self.n:,} x {self.p:,}, {self.density:.1%} non-zero"

    def memory_target(self, share_of_x: float) -> float:
        return 2000 * MB

    def _name(self) -> str:
        return f"sparse-{self.n}x{self.p}-{self.density * 1e6:.0f}ppm"

    def _write(self, file: h5py.File, _program: Path | None) -> None:
        rng = np.random.default_rng(1)
        coef = np.zeros((self.p // GROUP_SIZE, GROUP_SIZE))
        coef[:20, :SIGNAL_COLUMNS] = rng.choice([-1.0, 1.0], (len(coef[:20]), 1))
        indptr = np.cumsum([0, *rng.binomial(self.p, self.density, self.n)])
        indices, values = np.empty(indptr[-1], np.int32), np.empty(indptr[-1], np.float32)
        signal = np.empty(self.n)
        for i in range(self.n):
            row, count = slice(indptr[i], indptr[i + 1]), indptr[i + 1] - indptr[i]
            indices[row] = np.sort(rng.choice(self.p, count, replace=False))
            values[row] = rng.geometric(0.5, count)
            signal[i] = values[row] @ coef.flat[indices[row]]
        x = file.create_group("X")
        x.update(data=values, indices=indices, indptr=indptr)
        x.attrs.update({"shape": (self.n, self.p), "encoding-type": "csr_matrix"})
        file["y"] = rng.normal(signal, signal.std() / np.sqrt(SIGNAL_TO_NOISE))
        file["groups"] = np.arange(self.p) // GROUP_SIZE
        file["signal_columns"] = np.flatnonzero(coef)


@dataclass(frozen=True)
class Imported(Problem):
    """Any complete dense data set that `les import` reads, rewritten as (n, p) float64 like the others.

    With `as_given`, les reads the original files and not that copy.
    """

    source: Path
    groups: Path | None
    as_given: bool = False
    family: str = "gaussian"

    def __str__(self) -> str:
        return self.source.name + ("" if self.as_given else " as float64")

    def arguments(self, file: Path) -> list[object]:
        return self._originals() if self.as_given else super().arguments(file)

    def _originals(self) -> list[object]:
        return [self.source, *(["--groups", self.groups] if self.groups else [])]

    def _name(self) -> str:
        files = [(path.resolve(), path.stat().st_mtime_ns) for path in (self.source, self.groups) if path]
        return f"imported-{zlib.crc32(repr(files).encode()):08x}"

    def _write(self, file: h5py.File, program: Path | None) -> None:
        imported = Path(file.filename).with_name("imported.h5")
        command = [program, "import", *self._originals(), "-o", imported, "--quiet"]
        subprocess.run([str(word) for word in command], check=True)
        with h5py.File(imported) as source:
            if "groups" not in source and "membership" in source:
                raise RuntimeError(f"the groups of {self.source} overlap, which the benchmark does not cover")
            if not isinstance(source.get("X"), h5py.Dataset) or source["X"].shape[1] != len(source["y"]):
                raise RuntimeError(f"{self.source} is packed or sparse; give the benchmark a dense table")
            labels = source["groups"][:] if "groups" in source else np.arange(len(source["X"]))
            file["X"] = source["X"][:].T.astype(float)
            file["X"].attrs["layout"] = "samples_by_features"
            file["y"] = source["y"][:].astype(float)
            file["groups"] = np.unique(labels, return_inverse=True)[1]
        imported.unlink()
