"""Simulated data sets whose true groups are known."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROWS = 300
TRUE_GROUPS = 5


@dataclass
class DataSet:
    x: NDArray[Any]
    y: NDArray[np.float64]
    members: list[NDArray[np.int64]]  # each group's columns
    causal: set[int]  # columns
    neighbours: set[int] = field(default_factory=set)  # groups that are linked to a true one

    @property
    def true_groups(self) -> set[int]:
        return {k for k, columns in enumerate(self.members) if not self.causal.isdisjoint(columns.tolist())}


def _runs(sizes: list[int]) -> list[NDArray[np.int64]]:
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])


def _with_response(
    rng: np.random.Generator,
    x: NDArray[Any],
    members: list[NDArray[np.int64]],
    true_groups: list[int],
    effects: int,
) -> DataSet:
    """Each true group has that many effects, of one size and sign. Together they explain half of y."""
    spread = x.std(axis=0)
    coefficients = np.zeros(x.shape[1])
    for k in true_groups:
        columns = rng.permutation(members[k][spread[members[k]] > 0])[:effects]
        coefficients[columns] = rng.choice([-1, 1]) / spread[columns]
    y = rng.standard_normal(len(x))
    if true_groups:
        predictor = x @ coefficients
        y += predictor / predictor.std()
    return DataSet(x, y, members, set(np.flatnonzero(coefficients).tolist()))


def _normal(rng: np.random.Generator, sizes: list[int], correlation: float) -> NDArray[np.float32]:
    shared = np.repeat(rng.standard_normal((ROWS, len(sizes))), sizes, axis=1)
    own = rng.standard_normal(shared.shape)
    return (np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own).astype(np.float32)


def noise(rng: np.random.Generator) -> DataSet:
    sizes = [10] * 300
    return _with_response(rng, _normal(rng, sizes, 0.5), _runs(sizes), [], effects=0)


def signal(rng: np.random.Generator) -> DataSet:
    sizes = [10] * 300
    return _with_response(rng, _normal(rng, sizes, 0.5), _runs(sizes), list(range(TRUE_GROUPS)), effects=5)


def unequal(rng: np.random.Generator) -> DataSet:
    """One of the six large groups is true, and four of the small ones."""
    sizes = [1000] * 6 + [3] * 294
    true_groups = list(range(5, 5 + TRUE_GROUPS))
    return _with_response(rng, _normal(rng, sizes, 0), _runs(sizes), true_groups, effects=1)


def genotypes(rng: np.random.Generator) -> DataSet:
    """Windows of 2 to 40 SNPs. Chromosomes are mosaics of 16 founders, so linkage crosses borders."""
    founders, recombination = 16, 0.03
    members = _runs(rng.integers(2, 41, 150).tolist())
    p = sum(map(len, members))
    alleles = rng.random((founders, p)) < rng.uniform(0.05, 0.5, p)
    segment = np.cumsum((rng.random((2 * ROWS, p)) < recombination).astype(np.int64), axis=1)
    origin = np.take_along_axis(rng.integers(founders, size=(2 * ROWS, segment.max() + 1)), segment, axis=1)
    x = np.asarray(alleles[origin, np.arange(p)].reshape(2, ROWS, p).sum(axis=0), np.int8)
    true_groups = rng.choice(len(members), TRUE_GROUPS, replace=False).tolist()
    data = _with_response(rng, x, members, true_groups, effects=2)
    data.neighbours = {k + step for k in data.true_groups for step in (-1, 1)} - data.true_groups
    return data


def copies(rng: np.random.Generator) -> DataSet:
    """Noise, with 50 lone columns beside 50 blocks of 50 near-copies. A group has 5 of those."""
    x = np.hstack([_normal(rng, [1] * 50, 0), _normal(rng, [50] * 50, 0.999)])
    return _with_response(rng, x, _runs([1] * 50 + [5] * 500), [], effects=0)


def overlapping(rng: np.random.Generator) -> DataSet:
    """300 groups of 5. Six more each hold 50 of those, and the first of them holds the true ones."""
    sizes = [5] * 300
    data = _with_response(rng, _normal(rng, sizes, 0), _runs(sizes), list(range(TRUE_GROUPS)), effects=1)
    data.members += _runs([250] * 6)
    return data


DESIGNS: dict[str, Callable[[np.random.Generator], DataSet]] = {
    design.__name__: design for design in (noise, signal, unequal, genotypes, copies, overlapping)
}
