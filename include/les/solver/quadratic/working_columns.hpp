#pragma once

#include <memory>
#include <vector>

#include "les/model/penalty.hpp"
#include "les/solver/quadratic/weighted_columns.hpp"
#include "les/solver/quadratic/working_set.hpp"

namespace les::solver {

/// A working set's weighted columns X, as the quadratic model uses them: through products with vectors of
/// fitted values. How the columns are stored, and how such a vector is laid out, is up to the derived class;
/// callers may only add up and scale vectors. In single precision the products only propose steps, so their
/// rounding never reaches a certificate. Nothing here communicates.
template <class Real>
class WorkingColumns {
 public:
  static constexpr bool kIsDouble = std::is_same_v<Real, double>;
  using Positions = std::span<const Index>;

  /// Of one block.
  struct Hessian {
    double lipschitz = -1;  ///< negative until it is first used
    std::vector<float> entries{};
    Column eigenvalues{};  ///< these two are empty until they are first used
    Column eigenvectors{};
  };

  WorkingColumns(const Problem& problem, const model::Curvature& curvature)
      : problem_(problem), weighted_(problem, curvature) {}
  virtual ~WorkingColumns() = default;

  /// Makes these the columns, loading those that are new.
  void assign(const WorkingSet& working);
  /// Takes other curvatures of the rows.
  void reweigh(const model::Curvature& curvature);

  [[nodiscard]] const WorkingSet& set() const { return set_; }
  [[nodiscard]] Index size() const { return set_.size(); }
  /// x'x, or a little more.
  [[nodiscard]] double curvature(Index position) const { return curvatures_[position]; }
  [[nodiscard]] const WeightedColumns& weighted() const { return weighted_; }
  const Hessian& hessian(Index block);
  model::Spectrum spectrum(Index block);

  /// Of a vector of fitted values.
  [[nodiscard]] virtual Index length() const = 0;
  /// The inner product of two such vectors.
  [[nodiscard]] virtual double inner(const Real* one, const Real* other) const;
  /// Rough nanoseconds for each row and column of a sweep.
  [[nodiscard]] virtual double cost_of_entry() const = 0;

  /// fitted += X factors, and out = X'fitted. The columns `lead` places on may be fetched meanwhile.
  virtual void add_many(Positions positions, const double* factors, Real* fitted, Index lead) const = 0;
  virtual void dot_many(Positions positions, const Real* fitted, double* out, Index lead) const = 0;
  /// The same for one column after another, as a sweep goes. `fitted` may lag behind until settle is called.
  virtual void add(Index position, double factor, Real* fitted, Index lead) = 0;
  virtual double dot(Index position, Real* fitted, Index lead) = 0;
  virtual void settle(Real* /*fitted*/) {}

  /// The columns at these positions as vectors of fitted values, one after the other.
  [[nodiscard]] std::vector<Real> expand(Positions positions) const;
  /// For each of these positions in turn, its products with some expanded columns.
  [[nodiscard]] virtual std::vector<Real> products(Positions positions,
                                                   const std::vector<Real>& others) const = 0;

 protected:
  static constexpr Index kNew = -1;
  /// Stores the set's columns, and returns their curvatures. `earlier` has each one's position before, or
  /// kNew.
  virtual Column load(Positions earlier) = 0;
  /// Called when weighted() has changed, before every column is loaded as new.
  virtual void take_weights() {}
  [[nodiscard]] const Problem& problem() const { return problem_; }

 private:
  void keep_hessians(const WorkingSet& working);
  [[nodiscard]] double largest_eigenvalue(Positions positions, const Hessian& hessian) const;

  const Problem& problem_;
  WeightedColumns weighted_;
  WorkingSet set_;
  Column curvatures_;
  std::vector<Hessian> hessians_;
};

/// A copy of each column with the weights and the covariates worked in: rounded to 16 bits for float, and
/// exact for double. A vector of fitted values has one entry for each training row.
template <class Real>
std::unique_ptr<WorkingColumns<Real>> copy_columns(const Problem& problem, const model::Curvature& curvature);

/// The data's own 2-bit genotype calls, with no copy. Null unless the design is such calls and the loss's
/// Hessian is diagonal.
std::unique_ptr<WorkingColumns<float>> share_packed_columns(const Problem& problem,
                                                            const model::Curvature& curvature);

}  // namespace les::solver
