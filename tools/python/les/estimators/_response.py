"""Checks y for each family, the weights and the subjects."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from les._arguments import read_subjects, unmasked
from les._tables import unpacked
from les.program.messages import warn

Floats = NDArray[np.float64]

_NAMES_OF_CENSORING = "(?<!un)cens|cnsr|alive|survived"


@dataclass(frozen=True)
class Response:
    family: str
    y: Floats
    events: Floats | None = None
    #: The labels that 0 and 1 stand for.
    classes: NDArray[Any] | None = None


def read_response(y: Any, family: str | None, rows: int) -> Response:
    """With no family, y's form decides."""
    if y is None:
        raise ValueError("this estimator requires y to be passed, but the target y is None")
    y = unmasked(unpacked(y))
    family = family or _likely_family(np.asarray(y))
    if family == "cox":
        response = _survival(y)
    elif family == "binomial":
        response = _two_classes(y)
    else:
        response = Response(family, column_or_1d(_floats(y, "y"), warn=True))
    if len(response.y) != rows:
        raise ValueError(f"y has {len(response.y)} values, but X has {rows} rows")
    return response


def read_weights(sample_weight: Any, rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    is_scalar = isinstance(sample_weight, Real)
    weights = _floats([sample_weight] * rows if is_scalar else unmasked(sample_weight), "sample_weight")
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has the shape {weights.shape}, but X has {rows} rows")
    if not weights.any():
        raise ValueError("every sample_weight is zero; some must be positive")
    return weights


def read_complete_subjects(subject: Any, rows: int) -> pd.Series | None:
    if subject is None:
        return None
    labels = read_subjects(subject, rows)
    if (is_missing := labels.isna()).any():
        raise ValueError(
            f"subject[{is_missing.argmax()}] is missing; drop that row, or give it a label of its own"
        )
    return labels


def _floats(values: Any, name: str) -> Floats:
    if np.asarray(values).dtype.kind in "mM":
        raise ValueError(f"{name} holds times; make it a number of days")
    return check_array(values, ensure_2d=False, dtype=np.float64, input_name=name)


def _likely_family(y: NDArray[Any]) -> str:
    if y.dtype.names or y.shape[1:] == (2,):
        return "cox"
    return "binomial" if len(pd.unique(y.ravel())) == 2 else "gaussian"


def _two_classes(y: Any) -> Response:
    labels = column_or_1d(y, warn=True)
    if (missing := pd.isna(labels)).any():
        raise ValueError(f"y[{missing.argmax()}] is missing (NaN or None)")
    check_classification_targets(check_array(labels, ensure_2d=False, dtype=None, input_name="y"))
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) > 2:
        raise ValueError(f"Only binary classification is supported. y has {len(classes)} classes.")
    if len(classes) < 2:
        raise ValueError(f"y has only one class, {classes.tolist()[0]!r}; two are needed")
    return Response("binomial", codes.astype(float), classes=classes)


def _survival(y: Any) -> Response:
    if not isinstance(y, pd.DataFrame):
        y = np.asarray(y)
        y = pd.DataFrame(y if y.ndim in (1, 2) else None)
    if y.shape[1] != 2:
        raise ValueError("y must have two columns: the time, and whether it is that of an event")
    times, events = y.iloc[:, 0], y.iloc[:, 1]
    # scikit-survival has them the other way round.
    if times.dtype.kind == "b" or str(events.name).lower() == "time":
        times, events = events, times
    if re.search(_NAMES_OF_CENSORING, str(events.name).lower()):
        warn(f"y's column {events.name!r} may mark the censored times, but 1 or True is taken as an event")
    flags = _floats(events, "y")
    if (is_odd := ~np.isin(flags, (0, 1))).any():
        raise ValueError(
            f"y[{is_odd.argmax()}] has the event {flags[is_odd][0]:g}; after each time, give 1 or True for "
            "an event, and 0 or False for a censored time"
        )
    return Response("cox", _floats(times, "y"), flags)
