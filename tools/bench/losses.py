"""Each family's loss and its share of the duality gap, in the precision of the arrays that it is given.

A loss is half the mean deviance, and eta includes the offset.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[Any]

COLLINEAR = 1e-7
LEAST_CURVATURE = 1e-24


def _orthonormal(columns: Reals, shares: Reals) -> Reals:
    """A basis of the constant and the columns, on the rows that have a share. The constant is first."""
    counted = shares > 0
    basis = [counted.astype(shares.dtype)]
    for column in columns.T:
        left = np.where(counted, column - column[shares.argmax()], 0)
        left = left - (shares @ left) * basis[0]
        spread = np.sqrt(shares @ left**2)
        for along in basis * 2:
            left = left - (shares @ (along * left)) * along
        if (size := np.sqrt(shares @ left**2)) > COLLINEAR * spread:
            basis.append(left / size)
    return np.array(basis).T


class Loss(ABC):
    """`shares` are row weights that sum to 1. `unpenalized` has the covariates as columns."""

    def __init__(self, y: Reals, shares: Reals, unpenalized: Reals, events: Reals | None = None) -> None:
        self.y, self.shares = y, shares
        self.events = np.ones(len(y)) if events is None else events
        self.basis = self._unpenalized_basis(unpenalized)

    @abstractmethod
    def value(self, eta: Reals) -> Any: ...

    @abstractmethod
    def residual(self, eta: Reals) -> Reals:
        """Minus the gradient."""

    @abstractmethod
    def hessian_root(self, eta: Reals, columns: Reals) -> Reals:
        """R, such that R'R is the Hessian in the coefficients of these columns."""

    @abstractmethod
    def excess(self, eta: Reals, t: float) -> Any:
        """The loss and its conjugate at the dual point residual/t, less their pairing."""

    def _unpenalized_basis(self, columns: Reals) -> Reals:
        return _orthonormal(columns, self.shares)

    def _size(self) -> Any:
        """Of the terms in a gradient."""
        return 1

    def refit(self, eta: Reals) -> Reals:
        """With the best intercept and covariates, since a dual point must be orthogonal to them."""
        least_slope, least_value, idle = np.inf, np.inf, 0
        while idle < 4:
            gradient, value = self.residual(eta) @ self.basis / self._size(), self.value(eta)
            slope = np.abs(gradient).max(initial=0)
            if slope < 10 * np.finfo(eta.dtype).eps:
                break
            idle = 0 if slope < least_slope / 2 or value < least_value * (1 - 1e-12) else idle + 1
            least_slope, least_value = min(slope, least_slope), min(value, least_value)
            root = self.hessian_root(eta, self.basis) / np.sqrt(self._size())
            _, singular, axes = np.linalg.svd(root.astype(float), full_matrices=False)
            step = self.basis @ ((axes @ gradient / (singular**2 + LEAST_CURVATURE)) @ axes)
            with np.errstate(over="ignore", invalid="ignore"):
                while step.any() and not self.value(eta + step) <= value + 1e-15 * abs(value):
                    step = np.nan_to_num(step / 2, posinf=0, neginf=0)
            eta = eta + step
        return eta


class Gaussian(Loss):
    def value(self, eta: Reals) -> Any:
        return self.shares @ (self.y - eta) ** 2 / 2

    def residual(self, eta: Reals) -> Reals:
        return self.shares * (self.y - eta)

    def hessian_root(self, eta: Reals, columns: Reals) -> Reals:
        return np.sqrt(self.shares)[:, None] * columns

    def excess(self, eta: Reals, t: float) -> Any:
        return (1 - 1 / t) ** 2 * self.value(eta)

    def refit(self, eta: Reals) -> Reals:
        return eta + self.basis @ (self.residual(eta) @ self.basis)


class Binomial(Loss):
    def _log_chances(self, eta: Reals) -> tuple[Reals, Reals]:
        """Of each row's own class, and of the other."""
        margin = (2 * self.y - 1) * eta
        return -np.logaddexp(0, -margin), -np.logaddexp(0, margin)

    def value(self, eta: Reals) -> Any:
        return -self.shares @ self._log_chances(eta)[0]

    def residual(self, eta: Reals) -> Reals:
        return self.shares * (2 * self.y - 1) * np.exp(self._log_chances(eta)[1])

    def hessian_root(self, eta: Reals, columns: Reals) -> Reals:
        own, other = self._log_chances(eta)
        return np.sqrt(self.shares * np.exp(own + other))[:, None] * columns

    def excess(self, eta: Reals, t: float) -> Any:
        return self.shares @ _moved_divergence(self._log_chances(eta)[0], t)


def _moved_divergence(log_p: Reals, t: float) -> Reals:
    """The Kullback-Leibler divergence when all chances are divided by t, and p gets what they lose."""
    scale = log_p.dtype.type(t)
    others = -np.expm1(log_p) / scale
    with np.errstate(divide="ignore"):
        log_q = np.logaddexp(log_p - np.log(scale), np.log1p(-1 / scale))
    return np.exp(log_q) * (log_q - log_p) - others * np.log(scale)


def _count_divergence(counts: Reals, eta: Reals) -> Reals:
    """Half of each count's deviance from the mean exp(eta)."""
    log_ratio = eta - np.log(np.where(counts > 0, counts, 1))
    return np.where(counts > 0, counts * (np.expm1(log_ratio) - log_ratio), np.exp(eta))


class Poisson(Loss):
    def value(self, eta: Reals) -> Any:
        return self.shares @ _count_divergence(self.y, eta)

    def residual(self, eta: Reals) -> Reals:
        return self.shares * (self.y - np.exp(eta))

    def hessian_root(self, eta: Reals, columns: Reals) -> Reals:
        return np.sqrt(self.shares * np.exp(eta))[:, None] * columns

    def excess(self, eta: Reals, t: float) -> Any:
        return self.shares @ _count_divergence(np.exp(eta) + (1 - 1 / t) * (self.y - np.exp(eta)), eta)

    def _size(self) -> Any:
        return self.shares @ self.y

    def refit(self, eta: Reals) -> Reals:
        level = eta - eta.max()
        return super().refit(level + np.log(self._size() / (self.shares @ np.exp(level))))


class Cox(Loss):
    """Breslow's ties. Arrays of places hold the rows that are ever at risk, latest first."""

    def __init__(self, y: Reals, shares: Reals, unpenalized: Reals, events: Reals | None = None) -> None:
        assert events is not None
        at_risk = np.flatnonzero((shares > 0) & (y >= y[shares * events > 0].min()))
        self.rows = at_risk[np.argsort(-y[at_risk], kind="stable")]
        times = -y[self.rows]
        self.first_tied = np.searchsorted(times, times, "left")
        self.deaths = np.flatnonzero(events[self.rows])
        self.risk_set_ends = np.searchsorted(times, times[self.deaths], "right") - 1
        self.death_shares = shares[self.rows[self.deaths]]
        tied = np.zeros(len(times), shares.dtype)
        np.add.at(tied, self.risk_set_ends, self.death_shares)
        self.best_log_chances = np.log(self.death_shares / tied[self.risk_set_ends])
        super().__init__(y, shares, unpenalized, events)

    def _unpenalized_basis(self, columns: Reals) -> Reals:
        telling = np.zeros_like(self.shares)
        telling[self.rows] = self.shares[self.rows]
        return _orthonormal(columns, telling / telling.sum())[:, 1:]

    def _log_risks(self, eta: Reals) -> tuple[Reals, Reals]:
        """Each place's, and their running total."""
        own = np.log(self.shares[self.rows]) + (eta[self.rows] - np.median(eta[self.rows]))
        return own, np.logaddexp.accumulate(own)

    def _log_chances(self, eta: Reals) -> Reals:
        """Each event's share of its risk set."""
        own, total = self._log_risks(eta)
        return own[self.deaths] - total[self.risk_set_ends]

    def _expected_events(self, eta: Reals) -> Reals:
        own, total = self._log_risks(eta)
        log_hazard = np.full_like(own, -np.inf)
        log_hazard[self.deaths] = np.log(self.death_shares) - total[self.risk_set_ends]
        return np.exp(own + np.logaddexp.accumulate(log_hazard[::-1])[::-1][self.first_tied])

    def value(self, eta: Reals) -> Any:
        return self.death_shares @ (self.best_log_chances - self._log_chances(eta))

    def residual(self, eta: Reals) -> Reals:
        residual = self.shares * self.events
        residual[self.rows] -= self._expected_events(eta)
        return residual

    def hessian_root(self, eta: Reals, columns: Reals) -> Reals:
        own, total = self._log_risks(eta)
        positive = columns[self.rows] - columns[self.rows].min(axis=0) + 1
        means = np.exp(np.logaddexp.accumulate(own[:, None] + np.log(positive)) - total[:, None])
        weights = self._expected_events(eta)[1:] * np.exp(total[:-1] - total[1:])
        return np.sqrt(weights)[:, None] * (positive[1:] - means[:-1])

    def excess(self, eta: Reals, t: float) -> Any:
        """An upper bound, since each event's term is taken by itself."""
        return self.death_shares @ _moved_divergence(self._log_chances(eta), t)


LOSSES: dict[str, type[Loss]] = {"gaussian": Gaussian, "binomial": Binomial, "poisson": Poisson, "cox": Cox}
