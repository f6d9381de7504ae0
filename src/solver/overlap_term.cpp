#include <cmath>
#include <limits>

#include "les/model/log_exp_sum.hpp"
#include "les/solver/term.hpp"

namespace les::solver {
namespace {

/// sum_k c_k log sum_{j in k} exp(alpha m_j |b_j|). Each column has one owner. A rank works with the groups
/// that hold one of its columns and some working column, and a PETSc scatter brings it their other members.
/// Entries are the rank's own working columns, followed by those ghosts.
class OverlapTerm final : public Term {
 public:
  OverlapTerm(const Problem& problem, const Settings& settings, double alpha)
      : Term(model::make_penalty(settings.penalty, alpha)),
        team_(problem.team()),
        groups_(problem.dataset().groups),
        partition_(problem.dataset().partition),
        groups_of_(problem.training().team_data().groups_of()),
        alpha_(alpha),
        is_near_(groups_.size()),
        outgoing_(team_, partition_.n_columns()) {
    for (Index k = 0; k < groups_.size(); ++k) {
      weights_.push_back(group_weight(settings, penalty(), k, size_of(k), problem.training().n_penalized()));
    }
    for (const Index feature : partition_.features) {
      double threshold = 0;
      for (const Index k : groups_of_[feature]) {
        threshold += weights_[k] * slope_of(feature) / static_cast<double>(size_of(k));
        is_near_[k] = weights_[k] > 0;
      }
      // Free features are fitted as covariates, so here they must never enter.
      entry_thresholds_.push_back(threshold == 0 ? std::numeric_limits<double>::infinity() : threshold);
    }
  }

  void bind(const WorkingSet& working) override {
    working_ = &working;
    std::vector<Named> own;
    for (const Index j : working.columns()) own.push_back({partition_.offset + j, partition_.features[j]});
    touched_.clear();
    touched_at_.assign(groups_.size(), -1);
    entry_groups_ = {};
    slopes_.clear();
    for (const Named& column : own) add_entry(column.feature);
    std::vector<Index> ghosts;
    for (const Named& column : team_.all_gather(own)) {
      const bool is_lower = column.id < partition_.offset;
      if (!is_lower && column.id < partition_.offset + partition_.n_columns()) continue;
      if (std::ranges::none_of(groups_of_[column.feature], [&](Index k) { return is_near_[k]; })) continue;
      ghosts.push_back(column.id);
      add_entry(column.feature);
      // A group is counted by the lowest rank with a working member.
      for (const Index t : entry_groups_[entry_groups_.size() - 1]) touched_[t].is_mine &= !is_lower;
    }
    members_ = entry_groups_.transposed(std::ssize(touched_));
    if (team_.size() > 1) scatter_.emplace(outgoing_, ghosts);
  }

  double value(Values b) override {
    load(b);
    double sum = 0;
    for (const Touched& group : touched_) sum += group.is_mine ? weight(group) * group.log_mean : 0;
    return sum;
  }

  void sweep(Sweep& loss, std::span<double> b) override {
    load(b);
    for (Index k = 0; k < std::ssize(working_->blocks()); ++k) {
      const auto& block = working_->blocks()[k];
      loss.select(k);
      for (Index e = block.begin; e < block.end; ++e) {
        const double curvature = loss.curvature(e - block.begin);
        if (curvature <= 0) continue;
        const double next =
            minimize_entry(e, b[e], curvature, loss.negative_gradient(e - block.begin) + curvature * b[e]);
        if (next != b[e]) loss.move(e - block.begin, next - b[e]);
        b[e] = next;
      }
    }
  }

  // Each u_j is shared among its groups in proportion to their parts of the penalty's slope.
  double dual_norm(Values b, Values u) override {
    load(b);
    Column own(b.size());
    for (Index e = 0; e < std::ssize(b); ++e) {
      double slope = 0;
      for (const Index t : entry_groups_[e])
        slope += weight(touched_[t]) * slopes_[e] * softmax(t, exponents_[e]);
      own[e] = std::abs(u[e]) / slope;
    }
    pressures_ = with_ghosts(own);
    double largest = 0;
    for (Index t = 0; t < std::ssize(touched_); ++t) {
      double sum = 0;
      for (const double share : dual_shares(t)) sum += share;
      largest = worst(largest, sum);
    }
    return largest;
  }

  double conjugate(Values /*b*/, Values /*u*/, double scale, std::vector<Limit>& limits) override {
    double sum = 0;
    Column at_zero;
    Column headroom;
    for (Index t = 0; t < std::ssize(touched_); ++t) {
      const model::lse::Filling filling =
          model::lse::fill(dual_shares(t), 1 / scale, size_of(touched_[t].group));
      if (touched_[t].is_mine) sum += weight(touched_[t]) * filling.divergence;
      at_zero.push_back(softmax(t, 0));
      headroom.push_back(filling.level / at_zero.back());
    }
    for (Index j = 0; j < partition_.n_columns(); ++j) {
      if (std::isinf(entry_thresholds_[j])) continue;
      const Index feature = partition_.features[j];
      double slope = 0;
      double room = std::numeric_limits<double>::infinity();
      bool is_touched = false;
      for (const Index k : groups_of_[feature]) {
        const Index t = touched_at_[k];
        slope += weights_[k] * (t < 0 ? 1 / static_cast<double>(size_of(k)) : at_zero[t]);
        room = std::min(room, t < 0 ? 1 : headroom[t]);
        is_touched = is_touched || t >= 0;
      }
      if (is_touched)
        limits.emplace_back(j, j + 1, entry_thresholds_[j], slope_of(feature) * slope * room * scale);
    }
    return sum;
  }

  TermDerivatives differentiate(Values b, Values /*u*/, For /*purpose*/) override {
    load(b);
    TermDerivatives result{Column(b.size()), Column(b.size()), {}};
    for (Index e = 0; e < std::ssize(b); ++e) {
      if (b[e] == 0) continue;
      const double slope = std::copysign(slopes_[e], b[e]);
      for (const Index t : entry_groups_[e]) {
        const double q = softmax(t, exponents_[e]);
        result.gradient[e] += weight(touched_[t]) * slope * q;
        result.diagonal[e] += weight(touched_[t]) * slope * slope * q;
        result.couplings.push_back({e, touched_[t].group, std::sqrt(weight(touched_[t])) * slope * q});
      }
    }
    return result;
  }

 private:
  struct Named {
    Index id;
    Index feature;
  };
  struct Touched {
    Index group;
    bool is_mine;
    double log_size;
    double log_mean = 0;
  };

  [[nodiscard]] Index size_of(Index group) const { return std::ssize(groups_.members[group]); }
  [[nodiscard]] double slope_of(Index feature) const {
    return alpha_ / static_cast<double>(groups_of_[feature].size());
  }
  [[nodiscard]] double weight(const Touched& group) const { return lambda().value() * weights_[group.group]; }
  /// Never quite zero, so that it can be divided by.
  [[nodiscard]] double softmax(Index t, double exponent) const {
    return std::exp(std::max(-600.0, exponent - touched_[t].log_mean - touched_[t].log_size));
  }

  void add_entry(Index feature) {
    const bool is_own = std::ssize(slopes_) < working_->size();
    slopes_.push_back(slope_of(feature));
    for (const Index k : groups_of_[feature]) {
      if (!is_near_[k]) continue;
      if (touched_at_[k] < 0) {
        touched_at_[k] = std::ssize(touched_);
        touched_.push_back({k, is_own, std::log(static_cast<double>(size_of(k)))});
      }
      entry_groups_.items.push_back(touched_at_[k]);
    }
    entry_groups_.close();
  }

  Column with_ghosts(Values own) {
    Column all(own.begin(), own.end());
    if (!scatter_) return all;
    for (Index e = 0; e < working_->size(); ++e) outgoing_[working_->columns()[e]] = own[e];
    const Values ghosts = scatter_->fetch(outgoing_);
    all.insert(all.end(), ghosts.begin(), ghosts.end());
    return all;
  }

  /// Over the group's members, leaving out entry `without` if there is one.
  double log_mean(Index t, Index without = -1) {
    scratch_.clear();
    for (const Index e : members_[t]) {
      if (e != without) scratch_.push_back(exponents_[e]);
    }
    return model::lse::log_mean(scratch_, 1, size_of(touched_[t].group) - (without < 0 ? 0 : 1));
  }

  void load(Values b) {
    exponents_ = with_ghosts(b);
    for (std::size_t e = 0; e < exponents_.size(); ++e) exponents_[e] = slopes_[e] * std::abs(exponents_[e]);
    for (Index t = 0; t < std::ssize(touched_); ++t) touched_[t].log_mean = log_mean(t);
  }

  Values dual_shares(Index t) {
    scratch_.clear();
    for (const Index e : members_[t]) scratch_.push_back(softmax(t, exponents_[e]) * pressures_[e]);
    return scratch_;
  }

  double minimize_entry(Index e, double b, double curvature, double z) {
    shares_.clear();
    for (const Index t : entry_groups_[e]) {
      const Touched& group = touched_[t];
      const double q = softmax(t, exponents_[e]);
      // When this member is nearly the whole sum, subtracting it would leave no digits.
      const double log_rest = q < 0.99
                                  ? group.log_mean + group.log_size + std::log1p(-q)
                                  : log_mean(t, e) + std::log(static_cast<double>(size_of(group.group) - 1));
      shares_.push_back({weight(group), log_rest});
    }
    const double size =
        model::lse::minimize_coordinate(curvature, std::abs(z), slopes_[e], shares_, std::abs(b));
    if (size != std::abs(b)) {
      exponents_[e] = slopes_[e] * size;
      for (std::size_t i = 0; i < shares_.size(); ++i) {
        Touched& group = touched_[entry_groups_[e][i]];
        const auto [low, high] = std::minmax(shares_[i].log_rest, exponents_[e]);
        group.log_mean = high + std::log1p(std::exp(low - high)) - group.log_size;
      }
    }
    return size > 0 ? std::copysign(size, z) : 0;
  }

  const parallel::Team& team_;
  const data::Groups& groups_;
  const data::Partition& partition_;
  const data::Lists& groups_of_;
  double alpha_;
  Column weights_;
  std::vector<bool> is_near_;  // has weight, and holds one of this rank's columns
  parallel::Vector outgoing_;
  std::optional<parallel::Scatter> scatter_;

  const WorkingSet* working_ = nullptr;
  std::vector<Touched> touched_;
  std::vector<Index> touched_at_;
  data::Lists entry_groups_;
  data::Lists members_;
  Column slopes_;     // alpha m_j
  Column exponents_;  // slope |b_j|
  Column pressures_;  // |u_j| over the penalty's slope
  Column scratch_;
  std::vector<model::lse::Share> shares_;
};

}  // namespace

std::unique_ptr<Term> make_overlap_term(const Problem& problem, const Settings& settings, double alpha) {
  return std::make_unique<OverlapTerm>(problem, settings, alpha);
}

}  // namespace les::solver
