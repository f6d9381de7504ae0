#pragma once

#include "les/parallel/krylov.hpp"
#include "les/solver/quadratic/working_columns.hpp"
#include "les/solver/term.hpp"

namespace les::solver {

/// G + H on the non-zero coefficients, where G is the loss's Hessian and H the penalty's, for models too
/// large to factorise. Each rank holds its own variables, a product costs one allreduce of a residual, and
/// each group's own block preconditions it.
///
/// A group's members may be merged into one variable, along the direction in which its penalty is nearly
/// linear: with H = D - v v', that is D^-1 v, and for a norm it is b itself.
template <class Real>
class LargeSystem final : public parallel::Operator {
 public:
  /// Which members are merged: none, those that the penalty ties together, or all. None where groups overlap.
  enum class Merge : std::uint8_t { kNone, kTied, kAll };
  /// `damping` times G's diagonal is added for the members that are not.
  LargeSystem(const Problem& problem, WorkingColumns<Real>& columns, Values b,
              const TermDerivatives& derivatives, Merge merge, double damping);

  /// From a value for each column of the working set to one for each variable, as for a gradient.
  [[nodiscard]] Column restrict(Values by_column) const;
  /// The other way, as for a step: it is added to `by_column`.
  void prolong(Values x, std::span<double> by_column) const;
  /// y = X'fitted, for the variables' columns.
  void multiply_transposed(const Real* fitted, std::span<double> y) const;

  [[nodiscard]] Index local_size() const override { return members_.size(); }
  void multiply(Values x, std::span<double> y) override;
  void precondition(Values x, std::span<double> y) override;

 private:
  using Coupling = TermDerivatives::Coupling;
  /// Variables `begin` up to `end`, with the Cholesky factor of their block; or else with its diagonal.
  struct DiagonalBlock {
    Index begin;
    Index end;
    Column factor;
  };
  void add_variables(const WorkingSet::Block& block, Values b, const TermDerivatives& derivatives,
                     std::span<const Coupling> couplings, Merge merge, double damping);
  [[nodiscard]] Column block_factor(Index block, Index begin, std::span<const Coupling> couplings);
  [[nodiscard]] std::span<const Real> image(std::size_t k) const { return images_[k]; }

  const parallel::Team& team_;
  WorkingColumns<Real>& columns_;
  bool groups_span_ranks_;
  data::Lists members_;              // of each variable, as positions in the working set
  Column entries_;                   // of its direction, one for each of those
  Column diagonal_;                  // of H
  Column curvatures_;                // the diagonal of G
  std::vector<Coupling> couplings_;  // by variable, and by place in along_
  Column along_;                     // each group's coupling times x
  std::vector<DiagonalBlock> blocks_;
  std::vector<Index> singles_;  // the variables that are one member
  std::vector<Index> single_positions_;
  std::vector<Index> merged_;
  std::vector<data::Buffer<Real>> images_;  // X times the direction of each of those
  data::Buffer<Real> fitted_;
  mutable Column scratch_;
};

}  // namespace les::solver
