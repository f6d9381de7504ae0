#include "les/solver/steps/support.hpp"

namespace les::solver {

Support::Support(const Problem& problem, const WorkingSet& working, Values b, Values u,
                 const TermDerivatives& derivatives) {
  struct Variable {
    Index id;
    double value;
    double gradient;
    double diagonal;
  };
  const Index offset = problem.dataset().partition.offset;
  std::vector<Variable> own;
  std::vector<Index> own_at(b.size());
  own.reserve(b.size());
  positions.reserve(b.size());
  for (Index c = 0; c < working.size(); ++c) {
    if (b[c] == 0) continue;
    own_at[c] = std::ssize(own);
    positions.push_back(c);
    own.push_back(
        {offset + working.columns()[c], b[c], derivatives.gradient[c] - u[c], derivatives.diagonal[c]});
  }
  const std::vector<Variable> all = problem.team().all_gather(own);
  ids.reserve(all.size());
  for (Column* column : {&values, &gradient, &diagonal_}) column->reserve(all.size());
  for (const Variable& variable : all) {
    ids.push_back(variable.id);
    values.push_back(variable.value);
    gradient.push_back(variable.gradient);
    diagonal_.push_back(variable.diagonal);
  }
  first_own = std::ranges::lower_bound(ids, offset) - ids.begin();

  couplings_ = derivatives.couplings;
  for (auto& coupling : couplings_) coupling.position = first_own + own_at[coupling.position];
  couplings_ = problem.team().all_gather(couplings_);
  const auto by_group = &TermDerivatives::Coupling::group;
  if (!std::ranges::is_sorted(couplings_, {}, by_group)) std::ranges::stable_sort(couplings_, {}, by_group);
  std::vector<Index> groups;
  std::vector<Index> variables;
  groups.reserve(couplings_.size());
  variables.reserve(couplings_.size());
  Index n_groups = 0;
  Index last_group = -1;
  for (auto& coupling : couplings_) {
    if (coupling.group != last_group) ++n_groups;
    last_group = coupling.group;
    coupling.group = n_groups - 1;
    groups.push_back(coupling.group);
    variables.push_back(coupling.position);
  }
  of_group_ = data::Lists::from_labels(groups, n_groups);
  of_variable_ = data::Lists::from_labels(variables, size());
}

std::vector<Index> Support::own_positions(std::span<const Index> variables) const {
  std::vector<Index> own;
  for (const Index variable : variables) {
    if (variable >= first_own && variable < first_own + std::ssize(positions))
      own.push_back(positions[variable - first_own]);
  }
  return own;
}

std::vector<Index> Support::members(Index group) const {
  std::vector<Index> variables;
  for (const Index c : of_group_[group]) variables.push_back(couplings_[c].position);
  return variables;
}

void Support::add_hessian_product(Values x, std::span<double> y) const {
  for (Index j = 0; j < size(); ++j) y[j] += diagonal_[j] * x[j];
  for (Index k = 0; k < of_group_.size(); ++k) {
    double along = 0;
    for (const Index c : of_group_[k]) along += couplings_[c].value * x[couplings_[c].position];
    for (const Index c : of_group_[k]) y[couplings_[c].position] -= along * couplings_[c].value;
  }
}

}  // namespace les::solver
