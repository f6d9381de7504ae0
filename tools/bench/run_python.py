"""Times the Python package's tuned call on data in memory: run_python DATA. Prints the seconds."""

import sys
import time

import h5py
from les import LESRegressor


def main(data: str) -> None:
    with h5py.File(data) as file:
        x, y, groups = file["X"][:], file["y"][:], file["groups"][:]
    start = time.perf_counter()
    LESRegressor(groups, alpha=1).fit(x, y)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
