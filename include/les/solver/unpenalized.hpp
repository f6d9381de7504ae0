#pragma once

#include <span>
#include <vector>

#include "les/data/spread.hpp"
#include "les/model/family.hpp"
#include "les/parallel/team.hpp"

namespace les::solver {

using Column = std::vector<double>;

/// The values less their mean, over `unit`, padded like `weights`. Missing values, rows of weight zero and
/// all of a constant become 0.
Column centred(std::span<const double> values, std::span<const double> weights, const data::Spread& spread,
               double unit);
double weighted_norm(std::span<const double> weights, const Column& column);
/// Takes from `column` its parts along the basis, which is orthonormal under `weights`, and returns them.
Column project_out(const std::vector<Column>& basis, std::span<const double> weights, Column& column);

/// The intercept and the covariates as columns that are orthonormal under the rows' weights. A covariate that
/// the earlier ones explain adds no column, and gets the coefficient 0.
struct Unpenalized {
  /// `means` are under `weights`. All else is under `inner`, which leaves out the rows that the loss ignores,
  /// since a wild value there would make a covariate pass for a constant. Collective.
  Unpenalized(const parallel::Team& team, const std::vector<std::span<const double>>& covariates,
              std::span<const double> weights, std::span<const double> inner);
  /// From coefficients of the basis: a constant, then one coefficient for each standardised covariate.
  [[nodiscard]] Column coefficients(std::span<const double> of_basis) const;
  /// Whether the intercept and the earlier covariates explain this one.
  [[nodiscard]] bool is_redundant(Index covariate) const;
  /// Without the intercept.
  [[nodiscard]] Index rank() const { return std::ssize(basis) - 1; }

  /// The covariates that have no finite coefficient, since the loss falls for ever along them.
  [[nodiscard]] std::vector<Index> runaways(const model::Family& family) const;

  std::vector<Column> basis;   ///< padded; the first is all ones
  std::vector<Column> recipe;  ///< each basis column in terms of 1 and the standardised covariates
  std::vector<data::Spread> spreads;
  Column means;     ///< which stand for missing values
  double gain = 1;  ///< by how much nearly collinear covariates magnify rounding in the basis

 private:
  std::vector<Column> coordinates_;  // each standardised covariate in terms of the basis
};

/// The loss at some linear predictor. Ranks agree on these only to rounding.
struct LossPoint {
  Column unpenalized;  ///< of the basis
  Column eta;
  Column residual;  ///< weighted, so that u = X'residual
  model::Curvature curvature;
  double loss = 0;
  double imbalance = 0;  ///< the norm of the residual's products with the basis
};

/// Minimises the loss at fitted + basis a, from a = `start`. A dual point is feasible only when the residual
/// is orthogonal to the basis, so whatever imbalance is left must count against a certificate.
/// Runaways get a minute ridge, or their coefficients would wander with rounding, and held-out errors too.
LossPoint fit_unpenalized(const model::Family& family, const std::vector<Column>& basis, const Column& fitted,
                          Column start, bool has_runaways);

/// How far the coefficients of the basis run from under a firmer ridge to `held`, where the minute one holds
/// them. That moves eta by about 10 in the rows that runaways settle, and by next to nothing in the others.
Column runaway_travel(const model::Family& family, const std::vector<Column>& basis, Column held);

}  // namespace les::solver
