"""Linked genotypes, made and read in PLINK's packed form.

Each window has 32 founder haplotypes. Its SNPs are mutations on their genealogies, with the neutral spectrum
of frequencies, so most are rare and many are strongly or perfectly linked. A set of people is held as a mask
with the low bit of each one's two-bit code, so a SNP costs a few operations for 32 people.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

WINDOW_SNPS = 50
SNP_SPACING = 1000  # base pairs
FOUNDER_BITS = 5
FOUNDERS = 1 << FOUNDER_BITS
CAUSAL_WINDOWS = 100
CAUSAL_SNPS = 5  # in each of those; together they explain half of the trait's variance

MAGIC = b"\x6c\x1b\x01"
EVERYONE = np.uint64(0x5555_5555_5555_5555)
COUNTS_OF_BYTE = np.array([2, np.nan, 1, 0])[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]

Masks = NDArray[np.uint64]


def unpack(packed: NDArray[np.uint8], n: int) -> NDArray[np.float64]:
    """One row a SNP."""
    return COUNTS_OF_BYTE.take(packed, axis=0).reshape(len(packed), -1)[:, :n]


class Bed:
    """A .bed file that gives whole columns as `bed[:, columns]`. `imputed` is each SNP's missing call."""

    def __init__(self, path: Path, n: int, imputed: NDArray[np.float64] | None = None) -> None:
        self._imputed = imputed
        self._packed = np.asarray(np.memmap(path, np.uint8, "r", len(MAGIC))).reshape(-1, -(-n // 4))
        self.shape = (n, len(self._packed))
        self.nbytes = self._packed.nbytes

    def __getitem__(self, key: tuple[slice, Any]) -> NDArray[np.float64]:
        counts = unpack(self._packed[key[1]], self.shape[0]).T
        if self._imputed is not None:
            np.copyto(counts, self._imputed[key[1]], where=np.isnan(counts))
        return counts[key[0]]


def _clades(rng: np.random.Generator) -> NDArray[np.int64]:
    """A coalescent's branches, as ranges of founders: each range is cut at a uniform place."""
    ranges, cuts = [(0, FOUNDERS)], iter(rng.random(FOUNDERS).tolist())
    for low, high in ranges:
        if high - low > 1:
            middle = low + 1 + int(next(cuts) * (high - low - 1))
            ranges += [(low, middle), (middle, high)]
    return np.array(ranges[1:])


def _minor_alleles(rng: np.random.Generator, descendants: Masks, count: int) -> Masks:
    """(count, 2, words): who carries each mutation of one genealogy, on each copy of the chromosome."""
    clades = _clades(rng)
    lengths = clades[:, 1] - clades[:, 0] + 1.0  # which makes k copies 1/k times as likely as one
    low, high = rng.choice(clades, count, p=lengths / lengths.sum()).T
    before = np.zeros((FOUNDERS + 1, *descendants.shape[1:]), np.uint64)
    for place, founder in enumerate(rng.permutation(FOUNDERS)):
        np.bitwise_or(before[place], descendants[founder], out=before[place + 1])
    carriers = before[high] ^ before[low]
    carriers[2 * (high - low) > FOUNDERS] ^= EVERYONE
    return carriers


def linked_windows(
    genome: np.random.Generator, people: np.random.Generator, n: int
) -> Iterator[NDArray[np.uint8]]:
    def coin_tosses(count: int) -> Masks:
        return people.bit_generator.random_raw((count, 2, -(-n // 32))) & EVERYONE

    founder_bits = coin_tosses(FOUNDER_BITS)
    while True:
        first, second, third = coin_tosses(3)
        recombined = first & (second | third)  # three copies in eight
        founder_bits ^= recombined & coin_tosses(FOUNDER_BITS)
        descendants = np.full_like(founder_bits[:1], EVERYONE)
        for bit in founder_bits:
            descendants = np.concatenate([descendants & bit, descendants & ~bit])
        halves = [_minor_alleles(genome, descendants, WINDOW_SNPS // 2) for _ in range(2)]
        one, other = np.concatenate(halves).transpose(1, 0, 2)
        codes = ~((one & other) << np.uint64(1) | one | other)
        packed = codes.astype("<u8", copy=False).view(np.uint8)[:, : -(-n // 4)]
        packed[:, -1] &= 0xFF >> 2 * (-n % 4)
        yield packed


def write_plink(bed: Path, n: int, p: int, cohort: int) -> tuple[NDArray[np.float64], list[int]]:
    """Returns the trait and its causal SNPs. Cohorts share their SNPs and effects, but not their people."""
    genome, people = np.random.default_rng(1), np.random.default_rng([2, cohort])
    n_windows = p // WINDOW_SNPS
    causal_windows = set(genome.permutation(n_windows)[:CAUSAL_WINDOWS])
    signal = np.zeros(n)
    causal: list[int] = []
    with bed.open("wb") as file:
        file.write(MAGIC)
        for window, packed in zip(range(n_windows), linked_windows(genome, people, n), strict=False):
            file.write(packed.tobytes())
            if window in causal_windows:
                snps = genome.permutation(WINDOW_SNPS)[:CAUSAL_SNPS]
                signal += genome.standard_normal(CAUSAL_SNPS) @ unpack(packed[snps], n)
                causal += (window * WINDOW_SNPS + snps).tolist()
    trait = people.normal(signal, signal.std())
    bed.with_suffix(".bim").write_text("".join(f"1 snp{j} 0 {1 + j * SNP_SPACING} C T\n" for j in range(p)))
    bed.with_suffix(".fam").write_text(
        "".join(f"id{i} id{i} 0 0 0 {value!r}\n" for i, value in enumerate(trait.tolist()))
    )
    return trait, causal
