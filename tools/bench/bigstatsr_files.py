"""What goes to bigstatsr and comes back. Its R has neither a PLINK reader nor HDF5."""

from pathlib import Path

import h5py
import numpy as np

from bench.biobank import COVARIATE_NAMES, mean_calls
from bench.genotypes import COUNTS_OF_BYTE, MAGIC

SNPS_AT_ONCE = 64
HUNDREDTHS = 100


def write_backing_file(bed: Path, n: int, backing: Path) -> None:
    """A byte a call, for an FBM.code256. A missing call gets its SNP's mean to two decimals, as in bigsnpr.

    One look-up decodes and imputes four calls, so the peer is not charged for a slow reader in R.
    """
    means = np.arange(2 * HUNDREDTHS + 1)[:, None, None]
    codes = np.where(np.isnan(COUNTS_OF_BYTE), means, HUNDREDTHS * COUNTS_OF_BYTE).astype(np.uint8, order="C")
    table_of_mean = codes.view(np.uint32)[:, :, 0]
    with bed.open("rb") as source, backing.open("wb") as target:
        source.seek(len(MAGIC))
        while chunk := source.read(SNPS_AT_ONCE * n // 4):
            packed = np.frombuffer(chunk, np.uint8).reshape(-1, n // 4)
            for calls, mean in zip(packed, np.rint(HUNDREDTHS * mean_calls(packed)), strict=True):
                target.write(table_of_mean[int(mean)].take(calls).data)


def write_result(coefficients: Path, result: Path) -> None:
    """Its model as a path of one fit. That is a mean of the folds' models, so it has no lambda and no gap."""
    intercept, snps, covariates = np.split(np.fromfile(coefficients), [1, -len(COVARIATE_NAMES)])
    used = np.flatnonzero(snps)
    with h5py.File(result, "w") as file:
        file.attrs["penalty"] = "lasso"
        file["model/index"] = 0
        path = file.create_group("path")
        path.update({"lambda": [np.nan], "shape": [0.0], "intercept": intercept})
        path["covariate_coef"] = covariates[None]
        path.create_group("coef").update(data=snps[used], indices=used, indptr=[0, len(used)])
