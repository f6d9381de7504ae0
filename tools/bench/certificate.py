"""Recomputes duality gaps from the data and the stored coefficients, in two passes over X."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import entr, expit

from bench.design import Design, Floats, Indices
from bench.duals import PENALTIES

MAX_CORRELATIONS = 40_000_000  # fits x columns held at once


@dataclass
class Fits:
    """A path in the data's units, one entry or row a fit."""

    penalty: str
    lambdas: Floats
    shapes: Floats
    intercepts: Floats
    coef: csr_matrix
    covariate_coef: Floats

    @classmethod
    def read(cls, result: Path, n_features: int) -> "Fits":
        with h5py.File(result) as file:
            path = file["path"]
            lambdas = path["lambda"][:]
            stored = tuple(path["coef"][part][:] for part in ("data", "indices", "indptr"))
            return cls(
                penalty=np.asarray(file.attrs["penalty"]).astype(str).item(),
                lambdas=lambdas,
                shapes=path["shape"][:],
                intercepts=path["intercept"][:],
                coef=csr_matrix(stored, shape=(len(lambdas), n_features)),
                covariate_coef=np.asarray(path.get("covariate_coef", np.empty((len(lambdas), 0)))),
            )

    def affordable(self) -> Indices:
        """All fits, or as many evenly spaced ones as memory allows, the last among them."""
        m, p = self.coef.shape
        count = min(m, max(1, MAX_CORRELATIONS // p))
        return np.unique(np.linspace(m - 1, 0, count).astype(np.int64))


def _loss(design: Design, eta: Floats) -> float:
    if design.family == "binomial":
        return float(design.shares @ (np.logaddexp(0, eta) - design.y * eta))
    return float(design.shares @ (design.y - eta) ** 2 / 2)


def _dual_loss(design: Design, residual: Floats) -> float:
    if design.family == "binomial":
        chance = np.clip(design.y - residual, 0, 1)
        return float(design.shares @ (entr(chance) + entr(1 - chance)))
    centred = design.y - design.shares @ design.y
    return float(design.shares @ (residual * (centred - residual / 2)))


def _balanced_residual(design: Design, eta: Floats) -> Floats:
    """y less its mean after refitting the unpenalised terms: a dual point must be orthogonal to them."""
    free = np.ones((len(eta), 1))
    if design.covariates is not None:
        free = np.column_stack([free, design.covariates - design.shares @ design.covariates])
    binomial = design.family == "binomial"
    for _ in range(20):
        mean = expit(eta) if binomial else eta
        curvature = design.shares * (mean * (1 - mean) if binomial else 1)
        slope = free.T @ (design.shares * (design.y - mean))
        step = free @ np.linalg.lstsq((free.T * curvature) @ free, slope, rcond=1e-13)[0]
        eta = eta + step
        if not binomial or np.abs(step).max() < 1e-12:
            break
    return design.y - (expit(eta) if binomial else eta)


def _linear_predictors(design: Design, fits: Fits, rows: Indices) -> Floats:
    coef = fits.coef[rows].tocsc()
    level = fits.intercepts[rows].copy()
    eta = np.zeros((len(rows), len(design.y)))
    for columns in design.blocks():
        part = coef[:, columns]
        if part.nnz:
            block, means, _ = design.centred(columns)
            eta += part @ block.T
            level += part @ means
    if design.covariates is not None:
        eta += fits.covariate_coef[rows] @ design.covariates.T
    return eta + level[:, None]


def relative_gaps(design: Design, fits: Fits) -> Floats:
    """(primal - dual) / (the loss of the intercept alone) over all columns, for `fits.affordable()`."""
    rows = fits.affordable()
    etas = _linear_predictors(design, fits, rows)
    residuals = np.array([_balanced_residual(design, eta) for eta in etas])

    weighted = residuals * design.shares
    spreads = np.empty(design.x.shape[1])
    correlations = np.empty((len(rows), len(spreads)))
    for columns in design.blocks():
        block, _, spreads[columns] = design.centred(columns)
        correlations[:, columns] = weighted @ block / spreads[columns]

    gaps = []
    for row, eta, residual, u in zip(rows, etas, residuals, correlations, strict=True):
        b = fits.coef[row].toarray().ravel() * spreads
        penalty, t, conjugate = PENALTIES[fits.penalty](design, b, u, fits.lambdas[row], fits.shapes[row])
        gaps.append(_loss(design, eta) + penalty + conjugate - _dual_loss(design, residual / t))
    null_loss = _dual_loss(design, design.y - design.shares @ design.y)
    return np.array(gaps) / null_loss
