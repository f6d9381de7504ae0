"""Warns of arguments that run, but may not mean what the caller takes them to."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from les._tables import is_anndata
from les.estimators._groups import Groups
from les.program.messages import warn

#: From a group's size, the number of penalised features and the bridge's power. Other penalties have 1.
_OWN_WEIGHT: dict[str, Callable[[int, int, float], float]] = {
    "les": lambda size, p, power: size / p,
    "adaptive-les": lambda size, p, power: size / p,
    "group-lasso": lambda size, p, power: size**0.5,
    "ortho-group-lasso": lambda size, p, power: size**0.5,
    "group-bridge": lambda size, p, power: size ** (1 - power),
    "linf": lambda size, p, power: size,
}


def doubt_alpha(alpha: Any, penalty: Any) -> None:
    values = [] if alpha is None else np.ravel(alpha).tolist()
    is_small = values and all(isinstance(value, Real) and 0 < float(value) < 1 for value in values)
    if is_small and penalty in ("les", "adaptive-les"):
        warn(
            "alpha is the shape of the LES penalty, which is near the lasso for a small alpha. The strength "
            "that scikit-learn calls alpha is lambdas here; leave alpha out to have it tuned"
        )


def doubt_repeated_rows(x: Any) -> None:
    """They are not taken for subjects, since pd.concat repeats an index too."""
    names = x.obs_names if is_anndata(x) else x.index if isinstance(x, pd.DataFrame) else None
    if names is not None and names.has_duplicates:
        first = names[names.duplicated()].tolist()[0]
        warn(
            f"the rows of X repeat the name {first!r}, but are taken as independent. If such rows are of one "
            "subject, give fit those names as subject, or the model will look too good"
        )


def doubt_labels(groups: Groups, weights: Any) -> None:
    if -1 in groups.labels.tolist() and (weights is None or -1 not in weights):
        warn(
            "the label -1 in groups makes one penalised group, like any other. To leave its columns "
            "unpenalised give group_weights={-1: 0}; to leave each in a group of its own, label them None"
        )


def doubt_group_weights(weights: Any, groups: Groups, penalty: Any, power: Any) -> None:
    if weights is None or penalty not in _OWN_WEIGHT:
        return
    sizes = dict(zip(groups.labels, np.diff(groups.members.indptr).tolist(), strict=True))
    is_penalized = np.array([weights.get(label) != 0 for label in sizes], bool)
    p = int(np.count_nonzero(groups.members[is_penalized].getnnz(0)))
    first_power = 0.5 if power is None else float(np.ravel(power)[0])
    for label, weight in weights.items():
        if label not in sizes or not (weight := float(weight)) > 0:
            continue
        own = _OWN_WEIGHT[penalty](sizes[label], p, first_power)
        if own != 1:
            warn(
                f"group_weights replaces the penalty's own weights, and does not multiply them: {label!r} "
                f"has {weight:.3g} in place of {own:.3g}, so {weight / own:.3g} times its usual penalty. For "
                f"{weight:.3g} times, give {weight * own:.3g}"
            )
            return
