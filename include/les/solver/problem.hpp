#pragma once

#include <memory>

#include "les/solver/fit.hpp"
#include "les/solver/training_set.hpp"

namespace les::solver {

/// Some of this rank's columns, rising, with their standardised coefficients. The others are zero.
struct SparseVector {
  std::vector<Index> columns;
  std::vector<double> values;

  [[nodiscard]] SparseVector without_zeros() const;
  template <class Archive>
  void fields(Archive& archive) {
    archive(columns, values);
  }
};

/// The loss at some coefficients, with the unpenalised ones at their best.
struct Evaluation {
  LossPoint own;
  Agreed loss;
};

/// The smooth half of a fit: a design and a family with its response. It hides whether the design is
/// compressed or orthonormalised, and turns its coefficients back into the data's. A Gaussian response is
/// divided by a unit, so that the solver meets numbers near 1 whatever the data's scale.
class Problem {
 public:
  struct Form {
    bool orthonormal = false;
    bool may_compress = true;
  };
  /// `y` has one value a row of the dataset, and must outlive the problem. Throws InputError when its scale
  /// is beyond a double. Collective.
  Problem(const TrainingSet& training, std::span<const double> y, Form form);

  [[nodiscard]] const TrainingSet& training() const { return training_; }
  [[nodiscard]] const parallel::Team& team() const { return training_.team_data().team; }
  [[nodiscard]] const data::Dataset& dataset() const { return training_.team_data().dataset; }
  [[nodiscard]] const data::Design& design() const { return orthonormal_ ? *orthonormal_ : plain_; }
  /// Bound to the design's rows, in the solver's units.
  [[nodiscard]] const model::Family& family() const { return *family_; }
  [[nodiscard]] bool is_quadratic() const { return training_.family().is_least_squares; }
  /// Columns that are always in the model; none are left in a compressed design.
  [[nodiscard]] const std::vector<Column>& unpenalized() const { return unpenalized_; }
  /// p_k, or the rank of an orthonormalised group.
  [[nodiscard]] Index group_size(Index local_group) const;
  /// An even share of X.
  [[nodiscard]] Agreed bytes_per_rank() const;

  [[nodiscard]] bool is_compressed() const { return &plain_ != &training_.view(); }
  /// The same problem on the data itself. Made on first use, which is collective.
  [[nodiscard]] const Problem& uncompressed() const;

  /// With every penalised coefficient zero.
  [[nodiscard]] const Evaluation& null() const { return null_; }
  /// Whether the unpenalised columns leave nothing of the response to explain.
  [[nodiscard]] bool explained() const { return explained_; }
  /// Whether they separate the rows, so that the loss has no minimum at all.
  [[nodiscard]] bool has_no_fit() const { return has_no_fit_; }
  /// The covariates that have no finite coefficient.
  [[nodiscard]] const std::vector<Index>& runaways() const { return runaways_; }
  /// What gaps are relative to: the null loss.
  [[nodiscard]] Agreed reference() const { return explained_ ? Agreed(1) : null_.loss; }
  [[nodiscard]] double response_sd() const { return response_.sd; }
  /// Of the coefficients. A power of two.
  [[nodiscard]] double unit() const { return unit_; }
  /// The shape and the unit of lambda that go with the solver's units.
  [[nodiscard]] model::Rescaled rescaled(const Settings& settings, double shape) const;

  /// In double precision. `start` is a guess of the unpenalised coefficients. One allreduce of a residual.
  [[nodiscard]] Evaluation evaluate(const SparseVector& b, const Column& start) const;
  /// An entry of u may differ from the data's own by fixed + per_norm |b|.
  struct GradientError {
    double fixed;
    double per_norm;
  };
  [[nodiscard]] GradientError gradient_error(const LossPoint& at) const;
  /// The coefficients, intercept and deviance, and as `gap` what their rounding may add to that. Throws
  /// InputError when a coefficient is beyond a double. Collective.
  [[nodiscard]] Fit to_fit(const SparseVector& b, const Column& unpenalized, double loss) const;

 private:
  [[nodiscard]] model::Response own_response();
  [[nodiscard]] Column standardized_response();
  [[nodiscard]] model::Response compressed_response(const Column& y) const;
  [[nodiscard]] SparseVector in_view_columns(const SparseVector& b) const;

  const TrainingSet& training_;
  std::span<const double> raw_y_;
  const data::Design& plain_;
  std::optional<data::OrthonormalDesign> orthonormal_;
  double gain_ = 1;  // of the orthonormal bases, over the team
  std::unique_ptr<model::Family> family_;
  std::vector<Column> unpenalized_;
  data::Spread response_;
  double unit_ = 1;
  double loss_unit_ = 1;      // what else the loss is divided by
  double response_mean_ = 0;  // these two are taken out of a Gaussian response
  Column response_parts_;     // along the unpenalised basis
  std::vector<Index> runaways_;
  Evaluation null_;
  bool explained_ = false;
  bool has_no_fit_ = false;
  mutable std::unique_ptr<Problem> uncompressed_;
};

}  // namespace les::solver
