#pragma once

#include "les/model/loss.hpp"
#include "les/solver/fit.hpp"
#include "les/solver/sample.hpp"

namespace les::solver {

/// Some of this rank's columns, rising, with their standardised coefficients. The others are zero.
struct Sparse {
  std::vector<Index> columns;
  std::vector<double> values;

  [[nodiscard]] Sparse without_zeros() const;
  template <class Archive>
  void fields(Archive& archive) {
    archive(columns, values);
  }
};

/// The loss at some coefficients, with the unpenalised ones at their best. The same on every rank.
struct Evaluation {
  Column unpenalized;  ///< of the basis
  Column eta;
  Column residual;  ///< weighted, so that u = X'residual
  Column curvature;
  double loss = 0;
};

/// The smooth half of a fit: a design, a loss and a response. It hides whether the design is compressed or
/// orthonormalised, and turns its coefficients back into the data's.
class Problem {
 public:
  /// `y` has one value a row of the dataset. Collective.
  Problem(const Sample& sample, std::span<const double> y, bool orthonormal);

  [[nodiscard]] const Sample& sample() const { return sample_; }
  [[nodiscard]] const parallel::Team& team() const { return sample_.source().team; }
  [[nodiscard]] const data::Dataset& dataset() const { return sample_.source().dataset; }
  [[nodiscard]] const data::Design& design() const { return orthonormal_ ? *orthonormal_ : plain_; }
  [[nodiscard]] const model::Loss& loss() const { return model::loss_of(sample_.family()); }
  [[nodiscard]] model::Response response() const;
  /// Columns that are always in the model; none are left in a compressed design.
  [[nodiscard]] const std::vector<Column>& unpenalized() const { return unpenalized_; }
  /// p_k, or the rank of an orthonormalised group.
  [[nodiscard]] Index group_size(Index local_group) const;

  /// With every penalised coefficient zero.
  [[nodiscard]] const Evaluation& null() const { return null_; }
  /// Whether the unpenalised columns leave nothing of the response to explain.
  [[nodiscard]] bool explained() const { return explained_; }
  /// What gaps are relative to: the null loss.
  [[nodiscard]] double reference() const { return explained_ ? 1 : null_.loss; }
  [[nodiscard]] double response_sd() const { return response_sd_; }

  /// In double precision, from the data itself. `start` is a guess of the unpenalised coefficients.
  /// One allreduce of a residual.
  [[nodiscard]] Evaluation evaluate(const Sparse& b, const Column& start) const;
  /// The coefficients, intercept and deviance. Collective.
  [[nodiscard]] Fit to_fit(const Sparse& b, Column unpenalized, double loss) const;

 private:
  void compress_response();
  void fit_unpenalized(Evaluation& at) const;

  const Sample& sample_;
  const data::Design& plain_;
  std::optional<data::OrthonormalDesign> orthonormal_;
  Column y_;
  Column weights_;
  std::vector<Column> unpenalized_;
  double response_mean_ = 0;  // taken out of a Gaussian response
  double response_sd_ = 0;
  Column response_parts_;  // along the unpenalised basis, taken out before compressing
  Evaluation null_;
  bool explained_ = false;
};

}  // namespace les::solver
