"""Times adelie on standardised data in memory: run_adelie.py DATA RESULT FAMILY PENALTY N_LAMBDA MIN_RATIO

Prints the seconds, and writes the path in the layout of a les result.
"""

import sys
import time
from pathlib import Path
from typing import Any

import adelie
import h5py
import numpy as np

from bench.design import Design, Floats
from bench.genotypes import Bed


def _dense(design: Design) -> tuple[Any, Floats, Floats]:
    """The standardised matrix, and its columns' means and standard deviations."""
    x = np.asfortranarray(design.x[:])
    means, spreads = x.mean(axis=0), x.std(axis=0)
    x -= means
    x /= spreads
    return x, means, spreads


def _genotypes(design: Design, cache: Path) -> tuple[Any, Floats, Floats]:
    n, p = design.x.shape
    if not cache.exists():
        calls = np.empty((n, p), np.int8, order="F")
        for first in range(0, p, 100):
            calls[:, first : first + 100] = design.x[:, first : first + 100]
        partial = cache.with_suffix(".partial")
        adelie.io.snp_unphased(str(partial)).write(calls)
        partial.rename(cache)
    stored = adelie.io.snp_unphased(str(cache))
    stored.read()
    means, spreads = np.array(stored.impute), design.correlate(np.empty((0, n)))[1]
    return adelie.matrix.standardize(adelie.matrix.snp_unphased(stored), means, spreads), means, spreads


def main(data: str, result: str, family: str, penalty: str, n_lambda: str, min_ratio: str) -> None:
    with h5py.File(data) as file:
        design, labels = Design.from_file(file, family), file["groups"][:]
        is_packed = isinstance(design.x, Bed)
        x, means, spreads = (
            _genotypes(design, Path(data).with_suffix(".snpdat")) if is_packed else _dense(design)
        )
    if family == "cox":
        loss = adelie.glm.cox(np.zeros(len(design.y)), design.y, design.events, tie_method="breslow")
    else:
        loss = getattr(adelie.glm, family)(design.y)

    start = time.perf_counter()
    state = adelie.grpnet(
        x,
        loss,
        groups=np.flatnonzero(np.diff(labels, prepend=-1)) if penalty == "group-lasso" else None,
        intercept=family != "cox",
        lmda_path_size=int(n_lambda),
        min_ratio=float(min_ratio),
        n_threads=1,
        early_exit=False,
        progress_bar=False,
    )
    print(time.perf_counter() - start)

    coef = state.betas.tocsr()
    coef.data = coef.data / spreads[coef.indices]
    with h5py.File(result, "w") as file:
        file.attrs["penalty"] = penalty
        file["path/lambda"] = state.lmdas
        file["path/shape"] = np.zeros(len(state.lmdas))
        file["path/intercept"] = state.intercepts - coef @ means
        for part in ("data", "indices", "indptr"):
            file[f"path/coef/{part}"] = getattr(coef, part)


if __name__ == "__main__":
    main(*sys.argv[1:])
