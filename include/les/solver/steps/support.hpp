#pragma once

#include "les/solver/term.hpp"

namespace les::solver {

/// The non-zero coefficients of all ranks, with the penalty's derivatives there. The same on every rank, and
/// as large as the model, whatever p is.
class Support {
 public:
  /// Collective.
  Support(const Problem& problem, const WorkingSet& working, Values b, Values u,
          const TermDerivatives& derivatives);

  [[nodiscard]] Index size() const { return std::ssize(ids); }
  /// The places in this rank's working set of those variables that are its own.
  [[nodiscard]] std::vector<Index> own_positions(std::span<const Index> variables) const;
  /// The size of the terms that make up H's diagonal, and so of its rounding error.
  [[nodiscard]] double hessian_scale(Index j) const { return diagonal_[j]; }
  /// y += H x, for the penalty's Hessian H.
  void add_hessian_product(Values x, std::span<double> y) const;
  /// The groups whose members H couples, and the variables of each.
  [[nodiscard]] Index n_groups() const { return of_group_.size(); }
  [[nodiscard]] std::vector<Index> members(Index group) const;
  /// Calls add(i, value) for terms that sum to H's column j.
  template <class Add>
  void for_hessian_column(Index j, Add add) const {
    add(j, diagonal_[j]);
    for (const Index own : of_variable_[j]) {
      for (const Index other : of_group_[couplings_[own].group]) {
        add(couplings_[other].position, -couplings_[own].value * couplings_[other].value);
      }
    }
  }

  std::vector<Index> ids;        ///< global columns, rising
  std::vector<double> values;    ///< b
  std::vector<double> gradient;  ///< of loss plus penalty
  Index first_own = 0;           ///< this rank's variables start here
  std::vector<Index> positions;  ///< and are at these places in its working set

 private:
  std::vector<double> diagonal_;
  std::vector<TermDerivatives::Coupling> couplings_;
  data::Lists of_group_;
  data::Lists of_variable_;
};

}  // namespace les::solver
