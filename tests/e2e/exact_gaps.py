"""Gaps and deviances in extended precision, whose range holds any scale that a double can have."""

import numpy as np

from bench.certificate import Fits
from bench.design import Design, Memberships
from bench.duals import PENALTIES
from bench.losses import LOSSES
from checks import read

Wide = np.longdouble


def standardize(columns, shares):
    """Standardised columns with missing values at their mean, the means, and the standard deviations."""
    columns = columns.astype(Wide)
    present = ~np.isnan(columns)
    origin = np.nan_to_num(columns[present.argmax(axis=0), np.arange(columns.shape[1])])
    shifted = np.where(present, columns - origin, 0)
    rest = shares @ shifted / np.maximum(shares @ present, 1e-300)
    centred = np.where(present, shifted - rest, 0)
    sd = np.sqrt(shares @ centred**2)
    return centred / np.where(sd > 0, sd, 1), origin + rest, sd


def bridge_terms(design, b, u, lam, power):
    """Those of the weighted lasso that touches the penalty at b."""
    groups = design.groups
    norms = groups.total(np.abs(b[groups.column]))
    live = norms > 0
    slopes = lam * design.group_weights[live] * power * norms[live] ** (power - 1)
    return slopes @ norms[live], np.max(groups.largest(np.abs(u[groups.column]))[live] / slopes, initial=1), 0


def ortho_terms(case, z, shares, b, residual, lam, weights):
    norm, t = 0, 1
    for members, given in zip(case.problem.members, weights, strict=True):
        rooted = np.sqrt(shares)[:, None] * z[:, members]
        left, singular, _ = np.linalg.svd(rooted.astype(float), full_matrices=False)
        rank = (singular > 1e-8 * singular[0]).sum()
        if rank > 0 and given != 0:
            weight = lam * (np.sqrt(rank) if np.isnan(given) else given)
            norm += weight * np.sqrt(((rooted @ b[members]) ** 2).sum())
            t = max(t, np.sqrt((((np.sqrt(shares) * residual) @ left[:, :rank]) ** 2).sum()) / weight)
    return norm, t, 0


def default_weights(penalty, sizes, p, shape):
    if penalty in ("les", "adaptive-les"):
        return sizes / p
    return sizes ** {"group-lasso": 0.5, "group-bridge": 1 - shape, "linf": 1.0}.get(penalty, 0.0)


def group_weights_of(case, result):
    """NaN for a default, 0 for an unpenalised group, and infinity for one that stays out."""
    if case.penalty == "adaptive-les":
        return read(result, "training/group_weights")
    return np.full(len(case.problem.members), np.nan) if case.group_weights is None else case.group_weights


def recompute(case, result):
    """Yields each fit's relative gap, its deviance, and the null model's."""
    problem, group_weights = case.problem, group_weights_of(case, result)
    fits = Fits.read(result, problem.x.shape[1])
    weights = np.ones(len(problem.y), Wide) if case.weights is None else case.weights.astype(Wide)
    rows = weights > 0
    shares = weights[rows] / weights.sum()
    p = problem.x.shape[1]
    z, means, sds = standardize(np.column_stack([problem.x, *case.covariates.values()])[rows], shares)
    groups = Memberships.from_lists(problem.members)
    free = np.bincount(groups.column, group_weights[groups.group] != 0, p) == 0
    barred = np.bincount(groups.column, np.isinf(group_weights[groups.group]), p) > 0
    y, centre, unit = problem.y[rows].astype(Wide), 0, Wide(1)
    offset = np.zeros(len(y), Wide) if case.offset is None else case.offset[rows].astype(Wide)
    if case.family == "gaussian":
        y, centre, unit = (part[..., 0] for part in standardize((y - offset)[:, None], shares))
        offset[:] = 0
    events = None if case.events is None else case.events[rows]
    loss = LOSSES[case.family](y, shares, np.column_stack([z[:, p:], z[:, :p][:, free]]), events)
    null = loss.value(loss.refit(offset))

    for i, (given_lambda, shape) in enumerate(zip(fits.lambdas, fits.shapes, strict=True)):
        coef = np.concatenate([fits.coef[i].toarray().ravel(), fits.covariate_coef[i]]).astype(Wide)
        b = coef * sds / unit
        # Cox's loss ignores the level, which large means would only round eta to.
        level = 0 if case.family == "cox" else (fits.intercepts[i] + coef @ means - centre) / unit
        eta = z @ b + level + offset
        refitted = loss.refit(eta)
        residual = loss.residual(refitted)
        assert not b[:p][barred].any()
        b, u = (np.where(free | barred, 0, v[:p]) for v in (b, residual @ z))
        pairing, b, u = b @ u, b.astype(float), u.astype(float)

        is_les = case.penalty.endswith("les")
        lam = given_lambda / unit ** (2 if is_les else 2 - shape if case.penalty == "group-bridge" else 1)
        strengths = default_weights(case.penalty, groups.sizes, max(1, p - free.sum()), shape)
        strengths = (lam * np.where(np.isnan(group_weights), strengths, group_weights)).astype(float)
        strengths = np.where(np.isinf(strengths), 1, np.where(strengths == 0, 1e-40, strengths))
        design = Design(z[:, :p], y, groups, group_weights=strengths)
        if is_les:
            terms = PENALTIES["les"](design, b, u, 1, float(shape * unit))
        elif case.penalty == "lasso":
            terms = PENALTIES["sparse-group-lasso"](design, b, u, 1, 0)
        elif case.penalty == "ortho-group-lasso":
            terms = ortho_terms(case, z, shares, b, residual / shares, lam, group_weights)
        else:
            terms = {**PENALTIES, "group-bridge": bridge_terms}[case.penalty](design, b, u, 1, shape)
        value, t, conjugate = terms
        dual = loss.value(refitted) + pairing / t - loss.excess(refitted, Wide(t)) - conjugate
        gap = loss.value(eta) + value - dual
        yield gap / null, *(2 * rows.sum() * unit**2 * part for part in (loss.value(eta), null))
