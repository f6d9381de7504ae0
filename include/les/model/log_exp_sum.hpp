#pragma once

#include "les/model/penalty.hpp"

/// The formulas of the LES penalty, with or without overlap. A group of `size` members is given by the values
/// of some of them; the others are zero.
namespace les::model::lse {

/// log(mean exp(slope |b_j|)): a group's term over c_k, less its value at zero.
double log_mean(Values b, double slope, Index size);

/// One group as seen by one of its members.
struct Share {
  double weight;    ///< c_k
  double log_rest;  ///< log of the sum of the other members' exponentials
};

/// The b >= 0 that minimises curvature b^2 / 2 - linear b + sum_k c_k log(rest_k + exp(slope b)).
double minimize_coordinate(double curvature, double linear, double slope, std::span<const Share> shares,
                           double start);

/// The probabilities q_j = max(a_j, level) that sum to 1, given a_j = slope |u_j| with sum at most 1.
struct Filling {
  double level;
  double divergence;  ///< sum q log(q size): the conjugate over c_k
};
Filling fill(Values u, double slope, Index size);

/// Replaces z by the minimiser of |b - z|^2 / 2 + weight log sum exp(alpha |b_j|). `log_sum` is a guess of
/// the logarithm at the answer, which is returned. `guesses` are likewise of alpha (|z_j| - |b_j|); any will
/// do.
double prox(std::span<double> z, double alpha, double weight, Index size, double log_sum,
            std::span<double> guesses);

}  // namespace les::model::lse
