"""Reads results, and judges them with code that the program does not share."""

import h5py
import numpy as np

from bench.certificate import Fits, relative_gaps
from bench.design import Design, Memberships

ROUNDING = 1e-11  # of a relative gap


def read(result, name):
    with h5py.File(result) as file:
        return file[name][()]


def design_of(problem, **terms):
    return Design(problem.x, problem.y, Memberships.from_lists(problem.members), **terms)


def assert_certified(result, problem, tolerance=1e-6, **terms):
    """Every fit's recomputed gap meets the tolerance. `terms` are further fields of Design."""
    fits = Fits.read(result, problem.x.shape[1])
    gaps = relative_gaps(design_of(problem, **terms), fits)
    assert len(gaps) == len(fits.lambdas) > 0
    assert gaps.min() > -ROUNDING
    assert gaps.max() <= tolerance + ROUNDING
    assert np.all(read(result, "path/converged") == 1)
    assert read(result, "path/gap").max() <= tolerance
    return fits


def listed(values):
    """A list as an option takes it, with every digit."""
    return ",".join(repr(float(value)) for value in values)
