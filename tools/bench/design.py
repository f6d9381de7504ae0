"""A regression problem whose X is read a block of columns at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

BLOCK_ENTRIES = 1 << 23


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
    x: Any  # (n, p): an array, or an open HDF5 dataset
    y: Floats
    groups: Memberships
    family: str = "gaussian"
    weights: Floats | None = None
    covariates: Floats | None = None  # (n, q), unpenalised
    group_weights: Floats | None = None  # in place of the penalty's own

    @classmethod
    def from_file(cls, file: h5py.File, family: str) -> "Design":
        return cls(file["X"], file["y"][:].astype(float), Memberships.from_labels(file["groups"][:]), family)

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

    def blocks(self) -> Iterator[slice]:
        n, p = self.x.shape
        width = max(1, BLOCK_ENTRIES // n)
        return (slice(first, min(first + width, p)) for first in range(0, p, width))
