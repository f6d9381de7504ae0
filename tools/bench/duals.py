"""Each convex penalty's share of the duality gap.

Every function takes standardised coefficients b and correlations u = X'r/n. It returns lambda J(b), the
factor t >= 1 that makes r/t dual feasible, and the penalty's conjugate at u/t.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import xlog1py

from bench.design import Design, Floats, Memberships

Terms = tuple[float, float, float]


def _weights(design: Design, default: Floats) -> Floats:
    return default if design.group_weights is None else design.group_weights


def _norm_terms(norm: float, dual_norm: float, lam: float) -> Terms:
    return lam * norm, max(1.0, dual_norm / lam), 0.0


def _fill_to_one(groups: Memberships, floor: Floats) -> Floats:
    """max(floor, level), with the level of each group set so that it sums to 1."""
    level = 1 / groups.sizes
    above = np.zeros(len(floor), bool)
    while np.any(rising := (floor > level[groups.group]) & ~above):
        above |= rising
        free = groups.sizes - groups.total(above)
        level = (1 - groups.total(floor * above)) / np.maximum(free, 1)
    return np.maximum(floor, level[groups.group])


def les(design: Design, b: Floats, u: Floats, lam: float, alpha: float) -> Terms:
    groups = design.groups
    group, column = groups.group, groups.column
    strength = lam * _weights(design, groups.sizes / len(b))
    rate = alpha / np.bincount(column)[column]
    exponent = rate * np.abs(b[column])
    peak = groups.largest(exponent)
    # Both terms leave out log(size), which cancels in the gap and would swamp it at a small alpha.
    log_mean = peak + np.log1p(groups.total(np.expm1(exponent - peak[group])) / groups.sizes)

    demand = np.abs(u[column]) / (strength[group] * rate)
    if len(column) > len(b):
        # A column's groups carry its correlation in proportion to their pull on it.
        log_pull = (np.log(strength / groups.sizes) - log_mean)[group] + exponent
        log_whole = np.full(len(b), -np.inf)
        np.logaddexp.at(log_whole, column, log_pull)
        demand *= np.exp(log_pull - log_whole[column])
    t = max(1.0, float(groups.total(demand).max()))
    excess = np.maximum(_fill_to_one(groups, demand / t) * groups.sizes[group] - 1, -1)
    divergence = groups.total(xlog1py(1 + excess, excess) - excess) / groups.sizes
    return float(strength @ log_mean), t, float(strength @ divergence)


def lasso(_design: Design, b: Floats, u: Floats, lam: float, _shape: float) -> Terms:
    return _norm_terms(np.abs(b).sum(), np.abs(u).max(), lam)


def _lengths(groups: Memberships, values: Floats) -> Floats:
    return np.sqrt(groups.total(values[groups.column] ** 2))


def group_lasso(design: Design, b: Floats, u: Floats, lam: float, _shape: float) -> Terms:
    weights = _weights(design, np.sqrt(design.groups.sizes))
    norm = float(weights @ _lengths(design.groups, b))
    return _norm_terms(norm, (_lengths(design.groups, u) / weights).max(), lam)


def sparse_group_lasso(design: Design, b: Floats, u: Floats, lam: float, mix: float) -> Terms:
    groups = design.groups
    weights = _weights(design, np.ones(len(groups.sizes)))
    length_weights, entry_weights = mix * weights * np.sqrt(groups.sizes), (1 - mix) * weights[groups.group]

    def feasible(level: float) -> bool:
        excess = np.maximum(np.abs(u[groups.column]) - level * entry_weights, 0)
        return bool(np.all(np.sqrt(groups.total(excess**2)) <= level * length_weights))

    low, high = lam, lam
    while not feasible(high):
        high *= 2
    while high - low > 1e-14 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if feasible(middle) else (middle, high)
    norm = length_weights @ _lengths(groups, b) + entry_weights @ np.abs(b[groups.column])
    return _norm_terms(float(norm), high, lam)


def ortho_group_lasso(design: Design, b: Floats, u: Floats, lam: float, _shape: float) -> Terms:
    norm = dual_norm = 0.0
    for columns in np.split(design.groups.column, design.groups.starts[1:]):
        block, _, spread = design.centred(columns)
        variances, axes = np.linalg.eigh((block.T * design.shares) @ block / np.outer(spread, spread))
        kept = variances > 1e-12
        if rank := kept.sum():
            variances, axes = variances[kept], axes[:, kept]
            norm += np.sqrt(rank * variances @ (b[columns] @ axes) ** 2)
            dual_norm = max(dual_norm, np.sqrt(((u[columns] @ axes) ** 2 / variances).sum() / rank))
    return _norm_terms(norm, dual_norm, lam)


def linf(design: Design, b: Floats, u: Floats, lam: float, _shape: float) -> Terms:
    groups = design.groups
    weights = _weights(design, groups.sizes.astype(float))
    norm = float(weights @ groups.largest(np.abs(b[groups.column])))
    return _norm_terms(norm, (groups.total(np.abs(u[groups.column])) / weights).max(), lam)


PENALTIES: dict[str, Callable[[Design, Floats, Floats, float, float], Terms]] = {
    "les": les,
    "lasso": lasso,
    "group-lasso": group_lasso,
    "ortho-group-lasso": ortho_group_lasso,
    "sparse-group-lasso": sparse_group_lasso,
    "linf": linf,
}
