"""Recomputes duality gaps from the data and the stored coefficients, in two passes over X."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy.sparse import csr_matrix

from bench.design import Design, Floats, Indices
from bench.duals import PENALTIES

MAX_CORRELATIONS = 40_000_000  # fits x columns held at once
MAX_PRODUCTS = 600_000_000_000  # fits x rows x columns: under a minute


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

    def affordable(self, n_rows: int, most: int | None = None) -> Indices:
        """All fits, or as many evenly spaced ones as memory and time allow, the last among them."""
        m, p = self.coef.shape
        count = min(m, most or m, max(1, min(MAX_CORRELATIONS, MAX_PRODUCTS // n_rows) // p))
        return np.unique(np.linspace(m - 1, 0, count).astype(np.int64))


def linear_predictors(design: Design, fits: Fits, rows: Indices) -> tuple[Floats, Floats]:
    """Those of these fits, offset included, and the part of them that the centred features make."""
    fitted, level = design.times(fits.coef[rows])
    eta = fitted + (fits.intercepts[rows] + level)[:, None]
    if design.covariates is not None:
        eta += fits.covariate_coef[rows] @ design.covariates.T
    return eta if design.offsets is None else eta + design.offsets, fitted


def relative_gaps(design: Design, fits: Fits, most: int | None = None) -> Floats:
    """(primal - dual) / (the loss without features) over all columns, for `fits.affordable()`."""
    loss, rows = design.loss(), fits.affordable(len(design.y), most)
    etas, fitted = linear_predictors(design, fits, rows)
    refitted = [loss.refit(eta) for eta in etas]
    residuals = np.array([loss.residual(eta) for eta in refitted])
    correlations, spreads = design.correlate(residuals)

    gaps = []
    for k, row in enumerate(rows):
        b = fits.coef[row].toarray().ravel() * spreads
        terms = PENALTIES[fits.penalty](design, b, correlations[k], fits.lambdas[row], fits.shapes[row])
        penalty, t, conjugate = terms
        dual = (
            loss.value(refitted[k]) + residuals[k] @ fitted[k] / t - loss.excess(refitted[k], t) - conjugate
        )
        gaps.append(loss.value(etas[k]) + penalty - dual)
    null = loss.refit(np.zeros(len(design.y)) if design.offsets is None else design.offsets)
    return np.array(gaps) / loss.value(null)
