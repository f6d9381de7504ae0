"""Times adelie on standardised data in memory: run_adelie.py DATA RESULT FAMILY PENALTY

Prints the seconds, and writes the path in the layout of a les result.
"""

import sys
import time

import adelie
import h5py
import numpy as np


def main(data: str, result: str, family: str, penalty: str) -> None:
    with h5py.File(data) as file:
        x, y, labels = np.asfortranarray(file["X"][:]), file["y"][:], file["groups"][:]
    means, spreads = x.mean(axis=0), x.std(axis=0)
    x -= means
    x /= spreads
    starts = np.flatnonzero(np.diff(labels, prepend=-1)) if penalty == "group-lasso" else None
    loss = getattr(adelie.glm, family)(y)

    start = time.perf_counter()
    state = adelie.grpnet(x, loss, groups=starts, n_threads=1, early_exit=False, progress_bar=False)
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
