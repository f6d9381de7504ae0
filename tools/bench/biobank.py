"""A small biobank: linked genotypes with missing calls, covariates, and a polygenic trait."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.genotypes import COUNTS_OF_BYTE, MAGIC, WINDOW_SNPS, linked_windows, unpack

WINDOW_BASES = 100_000
MISSING_RATE = 0.005
CAUSAL_WINDOW_SHARE = 0.1
CAUSAL_SNPS = 10  # in each of those windows
HERITABILITY = 0.4
COVARIATE_SHARE = 0.1  # of the trait's variance
PREVALENCE = 0.1
COVARIATE_NAMES = ("age", "sex", *(f"PC{k}" for k in range(1, 11)))

Floats = NDArray[np.float64]
Packed = NDArray[np.uint8]

ALLELES_OF_BYTE = np.nansum(COUNTS_OF_BYTE, axis=1).astype(np.uint8)
CALLS_OF_BYTE = np.isfinite(COUNTS_OF_BYTE).sum(axis=1).astype(np.uint8)


@dataclass(frozen=True)
class Cohort:
    y: Floats
    covariates: Floats
    causal: list[int]
    training_means: Floats  # of each SNP's calls


def mean_calls(packed: Packed) -> Floats:
    """Each SNP's mean over the calls that are not missing. The people must fill whole bytes."""
    return ALLELES_OF_BYTE.take(packed).sum(axis=1) / np.maximum(CALLS_OF_BYTE.take(packed).sum(axis=1), 1)


def _lose_calls(rng: np.random.Generator, packed: Packed) -> None:
    # One place in the byte at a time, so that two losses in one byte cannot overwrite each other.
    for shift in range(0, 8, 2):
        lost = rng.choice(packed.size, rng.binomial(packed.size, MISSING_RATE), replace=False)
        packed.flat[lost] = packed.flat[lost] & (0xFF ^ 3 << shift) | 1 << shift


def _with_variance(values: Floats, variance: float) -> Floats:
    return (values - values.mean()) / values.std() * np.sqrt(variance)


def _covariates_and_trait(rng: np.random.Generator, genetic: Floats) -> tuple[Floats, Floats]:
    n = len(genetic)
    components = rng.standard_normal((n, len(COVARIATE_NAMES) - 2))
    covariates = np.column_stack([rng.integers(40, 70, n), rng.integers(1, 3, n), components])
    adjusted = covariates @ (rng.standard_normal(len(COVARIATE_NAMES)) / covariates.std(axis=0))
    noise = rng.normal(0, np.sqrt(1 - HERITABILITY - COVARIATE_SHARE), n)
    trait = _with_variance(genetic, HERITABILITY) + _with_variance(adjusted, COVARIATE_SHARE) + noise
    return covariates, trait


def _write_tables(bed: Path, ids: range, phenotypes: Floats, covariates: Floats, p: int) -> None:
    spacing = WINDOW_BASES // WINDOW_SNPS
    bed.with_suffix(".bim").write_text("".join(f"1 snp{j} 0 {1 + j * spacing} C T\n" for j in range(p)))
    bed.with_suffix(".fam").write_text(
        "".join(f"id{i} id{i} 0 0 0 {y:.17g}\n" for i, y in zip(ids, phenotypes, strict=True))
    )
    rows = ([f"id{i}", f"id{i}", *map(repr, row)] for i, row in zip(ids, covariates.tolist(), strict=True))
    lines = ("\t".join(row) + "\n" for row in [["FID", "IID", *COVARIATE_NAMES], *rows])
    bed.with_suffix(".covariates").write_text("".join(lines))


def write_cohort(bed: Path, n_training: int, n_test: int, p: int, is_test: bool, has_cases: bool) -> Cohort:
    """Writes the training or the test people of one population. Both counts are multiples of 4.

    With `has_cases`, the response says whose trait is in the population's top tenth.
    """
    genome, people, effects, losses = (np.random.default_rng([3, stream]) for stream in range(4))
    n, n_windows = n_training + n_test, p // WINDOW_SNPS
    ids = range(n_training, n) if is_test else range(n_training)
    n_causal = max(1, round(CAUSAL_WINDOW_SHARE * n_windows))
    causal_windows = set(effects.choice(n_windows, n_causal, replace=False).tolist())
    genetic, means = np.zeros(n), []
    causal: list[int] = []
    with bed.open("wb") as file:
        file.write(MAGIC)
        for window, packed in zip(range(n_windows), linked_windows(genome, people, n), strict=False):
            if window in causal_windows:
                snps = effects.choice(WINDOW_SNPS, CAUSAL_SNPS, replace=False)
                # Heavy tails, between loci and within them: a few strong SNPs among many faint ones.
                genetic += effects.laplace(0, effects.exponential(), CAUSAL_SNPS) @ unpack(packed[snps], n)
                causal += (window * WINDOW_SNPS + snps).tolist()
            _lose_calls(losses, packed)
            means.append(mean_calls(packed[:, : n_training // 4]))
            file.write(packed[:, ids.start // 4 : ids.stop // 4].tobytes())
    covariates, y = _covariates_and_trait(people, genetic)
    if has_cases:
        y = (y > np.quantile(y, 1 - PREVALENCE)).astype(float)
    # PLINK has 1 for a control and 2 for a case.
    _write_tables(bed, ids, y[ids] + has_cases, covariates[ids], p)
    return Cohort(y[ids], covariates[ids], causal, np.concatenate(means))
