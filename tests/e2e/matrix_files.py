"""Writes one matrix in the forms that `les` stores differently."""

import h5py
import numpy as np
import pandas as pd


def write_bed(stem, counts, phenotypes=None, alleles=None):
    """NaN is a missing call. Samples are s0, s1, ... and SNPs rs0, rs1, ..."""
    n, p = counts.shape
    codes = np.array([3, 2, 0, 1], np.uint8)[np.nan_to_num(counts.T, nan=3).astype(int)]
    codes = np.pad(codes, ((0, 0), (0, -n % 4)))
    packed = codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    stem.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    pairs = alleles or ["A G"] * p
    stem.with_suffix(".bim").write_text("".join(f"1 rs{j} 0 {100 * j + 1} {pairs[j]}\n" for j in range(p)))
    values = [-9] * n if phenotypes is None else phenotypes
    stem.with_suffix(".fam").write_text("".join(f"s{i} s{i} 0 0 0 {y}\n" for i, y in enumerate(values)))


def write_genome(stem, chromosomes=("1", "2", "X")):
    """20 SNPs a chromosome, of which rs30 has an effect. Returns the places of all but rs7, left out."""
    rng, p = np.random.default_rng(5), 20 * len(chromosomes)
    counts = rng.binomial(2, 0.4, (100, p))
    write_bed(stem, counts, counts[:, min(30, p - 1)] + rng.normal(0, 0.5, 100))
    places = pd.DataFrame(
        {"chromosome": np.repeat(chromosomes, 20), "position": 1 + np.arange(p) % 20 * 500_000}
    )
    places.index = [f"rs{j}" for j in range(p)]
    places.loc["rs7", "position"] = -1
    lines = (f"{chromosome} {snp} 0 {position} A G\n" for snp, chromosome, position in places.itertuples())
    stem.with_suffix(".bim").write_text("".join(lines))
    return places.drop("rs7")


def write_sparse(path, matrix, storage=None, **datasets):
    """`matrix` is scipy's CSR or CSC, `storage` holds h5py's options, and `datasets` go to the root."""
    with h5py.File(path, "w") as file:
        group = file.create_group("X")
        group.attrs.update({"shape": matrix.shape, "encoding-type": f"{matrix.format}_matrix"})
        for name in ("data", "indices", "indptr"):
            group.create_dataset(name, data=getattr(matrix, name), **(storage or {}))
        file.update(datasets)
