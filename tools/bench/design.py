"""A regression problem whose X is read a block of columns at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, issparse

from bench.genotypes import Bed
from bench.losses import LOSSES, Loss

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

BLOCK_ENTRIES = 1 << 23
COUNT_BLOCK_ENTRIES = 1 << 21  # stays in the cache between its two uses


class Memberships:
    """Pairs (group, column), sorted by group, with reductions over each group."""

    def __init__(self, group: Indices, column: Indices) -> None:
        self.group, self.column = group, column
        self.sizes = np.bincount(group)
        self.starts = np.flatnonzero(np.diff(group, prepend=-1))

    @classmethod
    def from_labels(cls, labels: NDArray[Any]) -> "Memberships":
        group = np.unique(labels, return_inverse=True)[1]
        column = np.argsort(group, kind="stable")
        return cls(group[column], column)

    @classmethod
    def from_lists(cls, members: Sequence[Sequence[int]]) -> "Memberships":
        sizes = [len(columns) for columns in members]
        return cls(np.repeat(np.arange(len(sizes)), sizes), np.concatenate(members))

    def total(self, values: NDArray[Any]) -> Floats:
        return np.add.reduceat(values, self.starts, dtype=np.float64)

    def largest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.starts)


@dataclass
class Design:
    x: Any  # (n, p): an array, an open HDF5 dataset, a Bed or a CSC matrix
    y: Floats
    groups: Memberships
    family: str = "gaussian"
    weights: Floats | None = None
    covariates: Floats | None = None  # (n, q), unpenalised
    group_weights: Floats | None = None  # in place of the penalty's own
    events: Floats | None = None
    offsets: Floats | None = None

    @classmethod
    def from_file(cls, file: h5py.File, family: str) -> "Design":
        """A file without /X stands beside the .bed that holds it."""
        y = file["y"][:].astype(float)
        events, covariates, imputed = (
            file[name][:] if name in file else None for name in ("event", "covariates", "imputed")
        )
        x = file["X"] if "X" in file else Bed(Path(file.filename).with_suffix(".bed"), len(y), imputed)
        if isinstance(x, h5py.Group):
            x = csr_matrix((x["data"][:], x["indices"][:], x["indptr"][:]), tuple(x.attrs["shape"])).tocsc()
        return cls(
            x, y, Memberships.from_labels(file["groups"][:]), family, covariates=covariates, events=events
        )

    @property
    def x_bytes(self) -> int:
        return self.x.data.nbytes + self.x.indices.nbytes if issparse(self.x) else self.x.nbytes

    def loss(self) -> Loss:
        covariates = np.empty((len(self.y), 0)) if self.covariates is None else self.covariates
        return LOSSES[self.family](self.y, self.shares, covariates, self.events)

    @property
    def shares(self) -> Floats:
        """Row weights that sum to 1."""
        weights = np.ones(len(self.y)) if self.weights is None else self.weights
        return weights / weights.sum()

    def centred(self, columns: slice | Indices) -> tuple[Floats, Floats, Floats]:
        """These columns less their means, the means, and the standard deviations (1 when constant)."""
        shares = self.shares
        block = np.array(self.x[:, columns], dtype=np.float64)
        # Subtracting an observed row first keeps a large offset exact and a constant column zero.
        anchor = block[shares.argmax()].copy()
        block -= anchor
        rest = shares @ block
        block -= rest
        spread = np.sqrt(np.einsum("i,ij,ij->j", shares, block, block))
        return block, anchor + rest, np.where(spread > 0, spread, 1.0)

    def times(self, coef: csr_matrix) -> tuple[Floats, Floats]:
        """X b for each row b of `coef`, as the part of the centred columns and that of their means."""
        by_column = coef.tocsc()
        fitted = np.zeros((coef.shape[0], len(self.y)))
        level = np.zeros(coef.shape[0])
        if self._holds_counts():
            used = np.unique(coef.indices)
            for some in self._blocks(len(used), COUNT_BLOCK_ENTRIES):
                fitted += by_column[:, used[some]].toarray() @ self.x[:, used[some]].T
            level = fitted @ self.shares
            return fitted - level[:, None], level
        for columns in self._blocks(coef.shape[1], BLOCK_ENTRIES):
            part = by_column[:, columns]
            if part.nnz:
                block, means, _ = self.centred(columns)
                fitted += part @ block.T
                level += part @ means
        return fitted, level

    def correlate(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The products of each row of `residuals` with the standardised columns, and the columns' spreads."""
        p = self.x.shape[1]
        products, spreads = np.empty((len(residuals), p)), np.empty(p)
        if not self._holds_counts():
            for columns in self._blocks(p, BLOCK_ENTRIES):
                block, _, spreads[columns] = self.centred(columns)
                products[:, columns] = residuals @ block / spreads[columns]
            return products, spreads
        shares = self.shares
        vectors = np.column_stack([shares, residuals.T - np.outer(shares, residuals.sum(axis=1))])
        for columns in self._blocks(p, COUNT_BLOCK_ENTRIES):
            counts = self.x[:, columns].T
            sums = counts @ vectors
            squares = counts.power(2) if issparse(counts) else np.square(counts, out=counts)
            variances = squares @ shares - sums[:, 0] ** 2
            spreads[columns] = np.sqrt(np.where(variances > 1e-12, variances, 1))
            products[:, columns] = sums[:, 1:].T / spreads[columns]
        return products, spreads

    def _holds_counts(self) -> bool:
        """Small counts lose nothing to cancellation, so their columns need not be centred."""
        return isinstance(self.x, Bed) or issparse(self.x)

    def _blocks(self, count: int, entries: int) -> Iterator[slice]:
        width = max(1, entries // len(self.y))
        return (slice(first, min(first + width, count)) for first in range(0, count, width))
