#include <algorithm>
#include <cmath>
#include <tuple>

#include "list.hpp"

namespace les::model {
namespace {

/// The rows that are ever at risk, latest first, so that each risk set is a run from the start. A row's
/// position in this order is its place.
struct RiskSets {
  /// The events at one time are places `begin` up to `end`, which is also where their risk set ends.
  struct Tie {
    Index begin;
    Index end;
    double weight;
  };
  std::vector<Index> rows;
  std::vector<double> weights;  ///< by place
  std::vector<Tie> ties;
};

/// A risk set's variance is a sum of squares, of each row less the mean of the rows before it (Welford 1962).
/// All risk sets share those differences, which gives the exact Hessian a square root that costs O(n).
class RunningContrasts final : public Contrasts {
 public:
  explicit RunningContrasts(std::shared_ptr<const RiskSets> risk_sets)
      : shares(risk_sets->rows.size()), rests(shares.size()), sets_(std::move(risk_sets)) {}

  void apply(double* column) const override {
    const std::vector<Index>& rows = sets_->rows;
    double mean = rows.empty() ? 0 : column[rows[0]];
    for (std::size_t place = 0; place < rows.size(); ++place) {
      const double value = column[rows[place]];
      column[rows[place]] = value - mean;
      mean = rests[place] * mean + shares[place] * value;
    }
  }

  std::vector<double> shares;  ///< each row's, of the risk up to its place
  std::vector<double> rests;   ///< one less that, in full precision

 private:
  std::shared_ptr<const RiskSets> sets_;
};

/// Sums of weights by rank, in O(log n) each (Fenwick 1994).
class RankSums {
 public:
  explicit RankSums(Index ranks) : sums_(ranks + 1) {}
  void add(Index rank, double weight) {
    for (Index at = rank + 1; at < std::ssize(sums_); at += at & -at) sums_[at] += weight;
  }
  [[nodiscard]] double below(Index rank) const {
    double sum = 0;
    for (Index at = rank; at > 0; at -= at & -at) sum += sums_[at];
    return sum;
  }

 private:
  std::vector<double> sums_;
};

/// Minus the log partial likelihood with Breslow's ties, less its least value. A row that is censored at the
/// time of an event is still at risk for it.
class Cox final : public Family {
 public:
  explicit Cox(Response response) : Family(cox(), std::move(response)), sets_(make_risk_sets()) {}

  double evaluate(const double* eta, double* residual, Curvature& curvature) const override {
    constexpr double kOfResidual = 1e-10;  // so that no Newton step is infinite
    constexpr double kOfWeight = 1e-22;
    auto contrasts = std::make_shared<RunningContrasts>(sets_);
    std::vector<double> links = links_by_place(eta);
    const std::vector<double>& weights = sets_->weights;
    double sum = 0;
    for_risk_sets(
        links,
        [&](Index place, double share, double rest) {
          contrasts->shares[place] = share;
          contrasts->rests[place] = rest;
        },
        [&](const RiskSets::Tie& tie, double highest, double risk) {
          sum += tie.weight * std::log(risk / tie.weight);
          for (Index place = tie.begin; place < tie.end; ++place)
            sum += weights[place] * (highest - links[place]);
        });
    std::vector<double> errors = std::move(links);
    std::vector<double> diagonal(errors.size());
    Index first_event = 0;  // of the time that was last passed
    double expected = 0;    // events, among the rows up to this place
    auto tie = sets_->ties.rbegin();
    for (Index place = std::ssize(sets_->rows) - 1; place >= 0; --place) {
      if (tie != sets_->ties.rend() && tie->end == place + 1) {
        first_event = tie->begin;
        expected += (tie++)->weight;
      }
      const double own = expected * contrasts->shares[place];
      expected *= contrasts->rests[place];
      errors[place] = weights[place] * static_cast<double>(place >= first_event) - own;
      diagonal[place] = std::max(
          {own * contrasts->rests[place], kOfResidual * std::abs(errors[place]), kOfWeight * weights[place]});
    }
    write_by_row(errors, residual);
    write_by_row(diagonal, curvature.diagonal.data());
    curvature.contrasts = std::move(contrasts);
    return sum;
  }

  // Each event's term is a log-sum-exp, whose conjugate is bounded by moving a part of its risk set's
  // probabilities, p, to the event's own row.
  [[nodiscard]] double dual_excess(const double* eta, double scale) const override {
    const double moved = 1 - 1 / scale;
    const double log_scale = std::log(scale);
    const std::vector<double> links = links_by_place(eta);
    const std::vector<double>& weights = sets_->weights;
    double sum = 0;
    for_risk_sets(
        links, [](Index, double, double) {},
        [&](const RiskSets::Tie& tie, double highest, double risk) {
          for (Index place = tie.begin; place < tie.end; ++place) {
            const double log_p = std::log(weights[place] / risk) + (links[place] - highest);
            const double p = std::exp(log_p);
            const double gain = moved * (1 - p);
            const double log_ratio = gain < p ? std::log1p(gain / p) : std::log(p + gain) - log_p;
            sum += weights[place] * ((p + gain) * log_ratio - (1 - p) * log_scale / scale);
          }
        });
    return sum;
  }

  [[nodiscard]] bool separates(const double* eta) const override {
    constexpr double kEqual = 1e-9;  // tied events must be level, to rounding
    return for_margins(eta, [](Margins margins) {
      return margins.least_event > margins.most_other &&
             margins.most_event - margins.least_event <= kEqual * std::abs(margins.most_event);
    });
  }

  [[nodiscard]] bool recedes(const double* direction, double slack) const override {
    bool gains = false;
    return for_margins(direction,
                       [&](Margins margins) {
                         gains = gains || margins.least_event > margins.least_other + slack;
                         return margins.least_event >=
                                std::max(margins.most_other, margins.most_event) - slack;
                       }) &&
           gains;
  }

  [[nodiscard]] std::vector<Index> idle_rows() const override {
    std::vector<Index> idle;
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) > 0 && (sets_->rows.empty() || y(i) < y(sets_->rows.back()))) idle.push_back(i);
    }
    return idle;
  }
  [[nodiscard]] int stratum(Index row) const override { return response().events[row] > 0 ? 1 : 0; }
  [[nodiscard]] Index n_informative() const override {
    Index count = 0;
    for (const RiskSets::Tie& tie : sets_->ties) count += tie.begin > 0 ? tie.end - tie.begin : 0;
    return count;
  }
  [[nodiscard]] double deviance_weight() const override {
    double sum = 0;
    for (const RiskSets::Tie& tie : sets_->ties) sum += tie.weight;
    return sum;
  }
  [[nodiscard]] double predict(const double* eta, Index row) const override {
    return std::exp(link(eta, row));
  }

 private:
  [[nodiscard]] std::shared_ptr<const RiskSets> make_risk_sets() const {
    auto sets = std::make_shared<RiskSets>();
    std::vector<Index>& order = sets->rows;
    const std::vector<double>& events = response().events;
    std::vector<std::tuple<double, double, Index>> keyed;  // so that the sort looks nothing up
    for (Index i = 0; i < rows(); ++i) {
      if (weight(i) > 0) keyed.emplace_back(-y(i), events[i], i);
    }
    std::ranges::sort(keyed);
    for (const auto& key : keyed) order.push_back(std::get<2>(key));
    while (!order.empty() && events[order.back()] == 0) order.pop_back();
    for (Index place = 0; place < std::ssize(order); ++place) {
      const Index i = order[place];
      sets->weights.push_back(weight(i));
      if (events[i] == 0) continue;
      if (sets->ties.empty() || y(order[sets->ties.back().begin]) != y(i))
        sets->ties.push_back({place, place, 0});
      ++sets->ties.back().end;
      sets->ties.back().weight += weight(i);
    }
    return sets;
  }

  [[nodiscard]] std::span<const Index> events_of(const RiskSets::Tie& tie) const {
    return std::span(sets_->rows).subspan(tie.begin, tie.end - tie.begin);
  }

  // The rows may come in any order. In a loop that does nothing else their cache misses overlap; among
  // exponentials and branches each would be waited for, and most of the time would go in that.
  [[nodiscard]] std::vector<double> links_by_place(const double* eta) const {
    std::vector<double> links(sets_->rows.size());
    std::ranges::transform(sets_->rows, links.begin(), [&](Index i) { return link(eta, i); });
    return links;
  }
  /// Rows that are never at risk get zero.
  void write_by_row(const std::vector<double>& by_place, double* by_row) const {
    std::fill_n(by_row, rows(), 0);
    for (std::size_t place = 0; place < by_place.size(); ++place)
      by_row[sets_->rows[place]] = by_place[place];
  }

  /// Calls on_row(place, share, rest) as each row joins, and on_tie(tie, highest, risk) for each risk set,
  /// whose total is risk exp(highest). Only differences of eta are exponentiated, and none is above zero.
  template <class OnRow, class OnTie>
  void for_risk_sets(const std::vector<double>& links, OnRow on_row, OnTie on_tie) const {
    double highest = -HUGE_VAL;
    double risk = 0;
    Index place = 0;
    for (const RiskSets::Tie& tie : sets_->ties) {
      for (; place < tie.end; ++place) {
        const double value = links[place];
        const double ratio = std::exp(-std::abs(value - highest));
        const double before = value > highest ? risk * ratio : risk;
        const double own = sets_->weights[place] * (value > highest ? 1 : ratio);
        highest = std::max(highest, value);
        risk = before + own;
        on_row(place, own / risk, before / risk);
      }
      on_tie(tie, highest, risk);
    }
  }

  /// The range of some values over one time's events, and over the others at risk.
  struct Margins {
    double least_event = HUGE_VAL;
    double most_event = -HUGE_VAL;
    double least_other = HUGE_VAL;
    double most_other = -HUGE_VAL;
  };
  /// Whether `holds` for every time, and all values are finite.
  template <class Holds>
  bool for_margins(const double* values, Holds holds) const {
    if (!std::ranges::all_of(sets_->rows, [&](Index i) { return std::isfinite(values[i]); })) return false;
    Margins margins;
    Index place = 0;
    for (const RiskSets::Tie& tie : sets_->ties) {
      for (; place < tie.begin; ++place) {
        margins.least_other = std::min(margins.least_other, values[sets_->rows[place]]);
        margins.most_other = std::max(margins.most_other, values[sets_->rows[place]]);
      }
      const auto [least, most] = std::ranges::minmax(events_of(tie), {}, [&](Index i) { return values[i]; });
      margins.least_event = values[least];
      margins.most_event = values[most];
      if (!holds(margins)) return false;
    }
    return true;
  }

  // Harrell's C: how often an event has a greater risk than a row that outlasts it, ties counting half.
  void add_scores(const double* eta, Scores& scores) const override {
    std::vector<double> levels;
    levels.reserve(sets_->rows.size());
    for (const Index i : sets_->rows) levels.push_back(link(eta, i));
    std::ranges::sort(levels);
    const auto rank_of = [&](Index i) {
      return std::ranges::lower_bound(levels, link(eta, i)) - levels.begin();
    };
    RankSums later(std::ssize(levels));
    double agreeing = 0;
    double pairs = 0;
    Index place = 0;
    for (const RiskSets::Tie& tie : sets_->ties) {
      for (; place < tie.begin; ++place) later.add(rank_of(sets_->rows[place]), weight(sets_->rows[place]));
      for (const Index i : events_of(tie)) {
        const Index rank = rank_of(i);
        agreeing += weight(i) * (later.below(rank) + later.below(rank + 1)) / 2;
        pairs += weight(i) * later.below(std::ssize(levels));
      }
    }
    scores.concordance = agreeing / pairs;
  }

  std::shared_ptr<const RiskSets> sets_;
};

}  // namespace

const FamilyTraits& cox() {
  static constexpr std::array kMeasures{
      Measure{"deviance", "deviance", "deviance per event", &Scores::deviance},
      Measure{"c-index", "c_index", "C-index", &Scores::concordance}};
  static constexpr FamilyTraits kTraits{.name = "cox",
                                        .values = FamilyTraits::Values::kTimes,
                                        .has_intercept = false,
                                        .rows_interact = true,
                                        .predictor_scale = 1,
                                        .strata = FamilyTraits::Strata::kSecondNeeded,
                                        .measures = kMeasures,
                                        .needs = "events that another row outlasts",
                                        .separation = "put all the events in order",
                                        .effect = "hazard ratio",
                                        .meaning = "Cox: the log hazard of the event {event} = {case}",
                                        .make = make_family<Cox>};
  return kTraits;
}

}  // namespace les::model
