"""Compares results, and watches runs that are under way."""

import contextlib
import io
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd


def datasets(result):
    """Every dataset of a result, by its path."""
    found = {}
    with h5py.File(result) as file:
        file.visititems(lambda name, x: found.update({name: x[()]}) if isinstance(x, h5py.Dataset) else None)
    return found


def assert_identical(result, expected):
    ours, theirs = datasets(result), datasets(expected)
    assert ours.keys() == theirs.keys()
    for name, values in theirs.items():
        np.testing.assert_array_equal(ours[name], values, err_msg=name)


def table(run):
    """A run's CSV output. Python converts the numbers, since pandas may round their last digit."""
    frame = pd.read_csv(io.StringIO(run.stdout), dtype=str)
    for name in frame:
        with contextlib.suppress(ValueError):
            frame[name] = [float(cell) for cell in frame[name]]
    return frame


def one_error(run):
    """The run's only error message."""
    (line,) = (line for line in run.stderr.splitlines() if line.startswith("les: error"))
    assert run.stdout == ""
    return line


def wait_for_size(process, path, size):
    """Returns once the running process has grown the file beyond `size` bytes."""
    deadline = time.monotonic() + 60
    while not (path.exists() and path.stat().st_size > size):
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def rank_ids(launcher):
    """The process ids of the ranks that this launcher started."""
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):  # a process may end meanwhile
            if f"\nPPid:\t{launcher.pid}\n" in status.read_text(errors="replace"):
                found.append(int(status.parent.name))
    return sorted(found)
