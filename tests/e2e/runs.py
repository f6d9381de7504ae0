"""Reads what runs wrote and said, and compares results."""

import contextlib
import io

import h5py
import numpy as np
import pandas as pd

from checks import read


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


def stored(les, name):
    """A dataset of the folder's fit.h5."""
    return read(les.folder / "fit.h5", name)


def fitted(les, *arguments, **how):
    """Writes fit.h5, and returns the chosen coefficients."""
    les("fit", *arguments, "-o", "fit.h5", **how)
    return stored(les, "model/coef")


def predicted(les, *arguments, **how):
    """The predictions of fit.h5."""
    return table(les("predict", "fit.h5", *arguments, **how))["prediction"].to_numpy()


def shown(les, name, *options, result="fit.h5"):
    """One of the tables of `les show`."""
    return table(les("show", result, "--table", name, "--format", "csv", *options))


def one_warning(run, about):
    """The run's only warning that holds these words."""
    (line,) = (line for line in run.stderr.splitlines() if line.startswith("les: warning") and about in line)
    return line


def one_error(run):
    """The run's only error message."""
    (line,) = (line for line in run.stderr.splitlines() if line.startswith("les: error"))
    assert run.stdout == ""
    return line
