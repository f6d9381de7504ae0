#include <cmath>
#include <limits>

#include "les/solver/term.hpp"

namespace les::solver {
namespace {

/// A sum over groups that share no column, so that no call communicates.
class DisjointTerm final : public Term {
 public:
  DisjointTerm(const Problem& problem, const Settings& settings, std::unique_ptr<model::Penalty> of_group)
      : Term(std::move(of_group)), partition_(problem.dataset().partition) {
    const double one = 1;
    for (Index k = 0; k < partition_.n_groups(); ++k) {
      const Index size = problem.group_size(k);
      const double weight =
          group_weight(settings, penalty(), partition_.groups[k], size, problem.training().n_penalized());
      // Free features are fitted as covariates, so here they must never enter.
      unit_groups_.push_back({size, weight == 0 ? std::numeric_limits<double>::infinity() : weight});
      if (penalty().enters_whole()) continue;
      entry_thresholds_.insert(entry_thresholds_.end(), size,
                               1 / penalty().entry_norm(unit_groups_[k], {&one, 1}));
    }
  }

  void bind(const WorkingSet& working) override { blocks_ = &working.blocks(); }

  double value(Values b) override {
    double sum = 0;
    for (const auto& block : *blocks_) sum += penalty().value(group(block), block.of(b));
    return sum;
  }

  void sweep(Sweep& loss, std::span<double> b) override {
    for (Index k = 0; k < std::ssize(*blocks_); ++k) {
      const auto& block = (*blocks_)[k];
      loss.select(k);
      penalty().descend(group(block), loss, block.of(b));
    }
  }

  double dual_norm(Values b, Values u) override {
    double largest = 0;
    for (const auto& block : *blocks_) {
      largest = worst(largest, penalty().dual_norm(group(block), block.of(b), block.of(u)));
    }
    return largest;
  }

  double conjugate(Values b, Values u, double scale, std::vector<Limit>& limits) override {
    double sum = 0;
    for (const auto& block : *blocks_) {
      const model::Dual dual = penalty().dual(group(block), block.of(b), block.of(u), scale);
      sum += dual.conjugate;
      const Index first = partition_.start[block.group];
      if (penalty().enters_whole()) continue;
      limits.emplace_back(first, partition_.start[block.group + 1],
                          lambda().value() * entry_thresholds_[first], dual.threshold);
    }
    return sum;
  }

  TermDerivatives differentiate(Values b, Values u, For purpose) override {
    TermDerivatives result{Column(b.size()), Column(b.size()), {}};
    result.couplings.reserve(b.size());
    Column coupling(b.size());
    const auto derive =
        purpose == For::kDf ? &model::Penalty::df_derivatives : &model::Penalty::differentiate;
    for (const auto& block : *blocks_) {
      (penalty().*derive)(group(block), block.of(b), block.of(u),
                          {block.of(result.gradient), block.of(result.diagonal), block.of(coupling)});
      for (Index c = block.begin; c < block.end; ++c) {
        if (b[c] != 0 && coupling[c] != 0)
          result.couplings.push_back({c, partition_.groups[block.group], coupling[c]});
      }
    }
    return result;
  }

  void confine(Values before, std::span<double> after) const override {
    for (const auto& block : *blocks_) penalty().confine(block.of(before), block.of(after));
  }

  [[nodiscard]] std::optional<double> df(Values b) const override {
    // An empty group, so that a rank without blocks knows the kind too.
    std::optional<double> sum = penalty().df({1, 1}, {});
    if (!sum) return sum;
    for (const auto& block : *blocks_) *sum += penalty().df(group(block), block.of(b)).value_or(0);
    return sum;
  }

 private:
  [[nodiscard]] model::Group group(const WorkingSet::Block& block) const {
    return {unit_groups_[block.group].size, lambda().value() * unit_groups_[block.group].weight};
  }

  const data::Partition& partition_;
  const std::vector<WorkingSet::Block>* blocks_ = nullptr;
};

}  // namespace

double group_weight(const Settings& settings, const model::Penalty& penalty, Index group, Index size,
                    Index p) {
  const bool given = !settings.group_weights.empty() && !std::isnan(settings.group_weights[group]);
  return given ? settings.group_weights[group] : penalty.default_weight(size, p);
}

std::unique_ptr<Term> make_disjoint_term(const Problem& problem, const Settings& settings, double shape) {
  return std::make_unique<DisjointTerm>(problem, settings,
                                        settings.method == Method::kGradientProjection
                                            ? model::make_les_gpbb(shape)
                                            : model::make_penalty(settings.penalty, shape));
}

}  // namespace les::solver
