"""Small seeded problems with survival times or counts."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from checks import design_of
from problems import Problem, make_problem


@dataclass
class Outcome:
    """A problem with weights, an offset and one covariate."""

    family: str
    problem: Problem
    weights: np.ndarray
    offsets: np.ndarray
    age: np.ndarray
    events: np.ndarray | None

    @property
    def terms(self):
        """The further fields of its Design."""
        shared = {name: getattr(self, name) for name in ("family", "weights", "offsets", "events")}
        return {**shared, "covariates": self.age[:, None]}

    def loss(self):
        return design_of(self.problem, **self.terms).loss()

    def links(self, fits):
        """One row a fit."""
        linear = fits.coef @ self.problem.x.T + fits.covariate_coef * self.age
        return linear + fits.intercepts[:, None] + self.offsets

    def part(self, rows):
        problem = self.problem.part(rows)
        events = None if self.events is None else self.events[rows]
        return Outcome(self.family, problem, self.weights[rows], self.offsets[rows], self.age[rows], events)

    def write(self, path):
        """Writes the table and its groups, and returns the arguments that describe them."""
        columns = {"w": self.weights, "known": self.offsets, "age": self.age}
        options = ["--family", self.family, "--weights", "w", "--offset", "known", "--unpenalized", "age"]
        if self.events is not None:
            columns["died"] = self.events
            options += ["--event", "died"]
        return [*self.problem.write_csv(path, **columns), *options]


def make_outcome(family, n=120, **shape):
    """Times are rounded up, so that many are tied."""
    problem, rng = make_problem(n=n, **shape), np.random.default_rng(11)
    offsets, age = rng.normal(0, 0.5, n), rng.normal(5, 1, n)
    risks = np.exp(0.8 * (problem.y - 3) + 0.3 * (age - 5) + offsets)
    events = (rng.random(n) < 0.7) * 1.0 if family == "cox" else None
    problem.y = np.ceil(rng.exponential(4 / risks)) if family == "cox" else rng.poisson(2 * risks) * 1.0
    return Outcome(family, problem, rng.uniform(0.3, 3, n), offsets, age, events)


def mean_deviance(outcome, link):
    """For each row, or for each event."""
    y, w = outcome.problem.y, outcome.weights / outcome.weights.sum()
    if outcome.family == "cox":
        at_risk, tied, events = y[None, :] >= y[:, None], y[None, :] == y[:, None], w * outcome.events
        losses = np.log(at_risk @ (w * np.exp(link))) - link - np.log(np.maximum(tied @ events, 1e-300))
        return 2 * events @ losses / events.sum()
    if outcome.family == "poisson":
        return 2 * w @ (xlogy(y, y) - y * link - y + np.exp(link))
    return w @ ((y - link) ** 2 if outcome.family == "gaussian" else 2 * (np.logaddexp(0, link) - y * link))


def harrell(outcome, link):
    """Over all pairs of rows."""
    y, events = outcome.problem.y, outcome.events
    outlasts = (y[None, :] > y[:, None]) | ((y[None, :] == y[:, None]) & (events[None, :] == 0))
    pairs = np.outer(outcome.weights * events, outcome.weights) * outlasts
    return (pairs * (1 + np.sign(link[:, None] - link[None, :])) / 2).sum() / pairs.sum()
