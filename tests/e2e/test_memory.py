"""What the program holds in memory, and its refusal of what would not fit."""

import resource

import h5py
import numpy as np

from other_programs import run_in
from runs import one_error


def test_a_holdout_set_counts_towards_the_memory(les):
    for name, n in (("small.h5", 20), ("huge.h5", 100_000)):
        with h5py.File(les.folder / name, "w") as file:
            file.create_dataset("X", (n, 5_000), "f8", chunks=(10, 100))
            file["y"] = np.arange(float(n))
    limit = {"SLURM_MEM_PER_NODE": "1000"}
    run = les("fit", "small.h5", "--holdout", "huge.h5", "-o", "out.h5", env=limit, status=2)
    assert "needs about 4." in one_error(run)


def test_data_beyond_the_memory_is_refused_with_what_would_do(les):
    with h5py.File(les.folder / "huge.h5", "w") as file:  # X takes no room until it is written
        file.create_dataset("X", (20_000, 50_000), "f8", chunks=(100, 100))
        file["y"], file["groups"] = np.arange(20_000.0), np.arange(50_000) // 10
    run = les("fit", "huge.h5", "-o", "out.h5", env={"SLURM_MEM_PER_NODE": "1000"}, status=2)
    assert "Slurm" in one_error(run)
    assert "nodes" in one_error(run)

    limited = les("fit", "huge.h5", "-o", "out.h5", limits={resource.RLIMIT_AS: 2 << 30}, status=2)
    assert "ulimit -v" in one_error(limited)


def peak_megabytes(les, *arguments):
    """GNU time, since a child of this process would inherit its peak."""
    run_in(les.folder, "time", "-f", "%M", "-o", "peak", *les.command(*arguments))
    return int((les.folder / "peak").read_text()) / 1024


def test_importing_wide_text_takes_no_more_memory_for_more_rows(les):
    p = 50_000
    cells = [f"{j % 97}.5" for j in range(p + 300)]
    peaks = []
    for n in (50, 300):
        with (les.folder / "wide.csv").open("w") as file:
            file.write(",".join(["y", *(f"f{j}" for j in range(p))]) + "\n")
            file.writelines(f"{i}," + ",".join(cells[i : i + p]) + "\n" for i in range(n))
        peaks.append(peak_megabytes(les, "import", "wide.csv", "-o", "wide.h5"))
    assert peaks[1] < peaks[0] + 20  # X itself grows by 95 MB
    with h5py.File(les.folder / "wide.h5") as file:
        assert np.array_equal(file["X"][:], np.add.outer(np.arange(p), np.arange(n)) % 97 + 0.5)
    assert sorted(path.name for path in les.folder.iterdir()) == ["peak", "wide.csv", "wide.h5"]
