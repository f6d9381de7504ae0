"""Writes one matrix in the forms that `les` stores differently."""

import h5py
import numpy as np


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


def write_sparse(path, matrix, storage=None, **datasets):
    """`matrix` is scipy's CSR or CSC, `storage` holds h5py's options, and `datasets` go to the root."""
    with h5py.File(path, "w") as file:
        group = file.create_group("X")
        group.attrs.update({"shape": matrix.shape, "encoding-type": f"{matrix.format}_matrix"})
        for name in ("data", "indices", "indptr"):
            group.create_dataset(name, data=getattr(matrix, name), **(storage or {}))
        file.update(datasets)
