#include "les/study/stability_result.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace les::study {
namespace {

constexpr double kDecimalSlack = 1e-9;  // a threshold such as 0.6 is no double
constexpr Index kAmpleBudget = 5;
constexpr double kCrowded = 0.75;  // of the budget, beyond which true items compete for places

/// The option that gives each half a budget of `wanted`, and its value.
std::string budget_cure(const Votes& votes, double threshold, std::string_view noun, Index wanted) {
  if (votes.budget < budget_for(votes.effective_candidates, threshold, votes.false_allowed))
    return fmt::format("raise --max-{}s", noun);
  const Votes raised{.candidates = votes.effective_candidates, .budget = wanted, .kept = {}};
  return fmt::format("--false-{}s {:g} would let a half keep {}{}", noun,
                     std::ceil(raised.bound(threshold) * 100 - kDecimalSlack) / 100,
                     votes.effective_candidates < votes.candidates ? "about " : "", wanted);
}

/// Empty when the budget leaves room.
std::string budget_advice(const Votes& votes, double threshold, std::string_view noun) {
  if (votes.candidates == 0) {
    return fmt::format("no {} can be selected, since each is constant or unpenalised; check the data", noun);
  }
  if (votes.budget == votes.candidates) {
    return fmt::format("a half may keep every {0}, so their selection says nothing; lower --false-{0}s",
                       noun);
  }
  // Keeping most of the candidates would tell them apart no better.
  const Index wanted = std::min(std::max<Index>(2 * votes.budget, 1), (votes.candidates + 1) / 2);
  const std::string limit =
      fmt::format("a half may keep {} of the {} {}s", votes.budget, votes.candidates, noun);
  const std::string cure = wanted > votes.budget && votes.candidates > 1
                               ? budget_cure(votes, threshold, noun, wanted)
                               : fmt::format("among so few {}s, use `les fit` instead", noun);
  if (votes.budget == 0) return fmt::format("no {} can be selected, since {}; {}", noun, limit, cure);
  if (votes.budget < kAmpleBudget) {
    const auto most = static_cast<Index>(static_cast<double>(votes.budget) / threshold + kDecimalSlack);
    return fmt::format("at most {} can be selected, since {}; {}", std::min(most, votes.candidates), limit,
                       cure);
  }
  const auto n_selected = static_cast<double>(votes.selected(threshold).size());
  if (n_selected < kCrowded * static_cast<double>(votes.budget)) return {};
  return fmt::format("the selected {}s may crowd out others, since {}; {}", noun, limit, cure);
}

/// Empty unless the halves left much of their budget unused.
std::string shortfall_advice(const Votes& votes, double threshold, std::string_view noun,
                             Index fitted_halves) {
  constexpr double kUsualUse = 0.6;  // a tie for the last place or two takes less
  if (votes.budget < 2 || fitted_halves == 0) return {};
  const double mean = static_cast<double>(votes.kept.items.size()) / static_cast<double>(fitted_halves);
  if (mean >= kUsualUse * static_cast<double>(votes.budget)) return {};
  return fmt::format(
      "a half kept only {:.2g} of its {} {}s on average, so true ones may be missing. Either more than that "
      "enter at once, as copies of one column do, and {}; or the paths end early, so lower "
      "--lambda-min-ratio",
      mean, votes.budget, noun, budget_cure(votes, threshold, noun, 2 * votes.budget));
}

void append_pair(data::Lists& whole, const data::Lists& part, Index position) {
  for (const Index half : {2 * position, 2 * position + 1}) {
    std::ranges::copy(part[half], std::back_inserter(whole.items));
    whole.close();
  }
}

}  // namespace

Index budget_for(Index candidates, double threshold, double false_allowed) {
  const auto count = static_cast<double>(candidates);
  return static_cast<Index>(
      std::min(count, std::sqrt(false_allowed * (2 * threshold - 1) * count) + kDecimalSlack));
}

std::vector<double> Votes::probabilities() const {
  std::vector<double> shares(size);
  for (const Index item : kept.items) ++shares[item];
  for (double& share : shares) share /= static_cast<double>(std::max<Index>(kept.size(), 1));
  return shares;
}

std::vector<Index> Votes::selected(double threshold) const {
  const std::vector<double> shares = probabilities();
  std::vector<Index> items;
  for (Index item = 0; item < size; ++item) {
    if (shares[item] >= threshold) items.push_back(item);
  }
  return items;
}

double Votes::bound(double threshold) const {
  if (budget == 0) return 0;
  return static_cast<double>(budget * budget) /
         ((2 * threshold - 1) * static_cast<double>(effective_candidates));
}

void StabilityResult::name_walked_penalty(const data::Groups& all_groups) {
  if (!all_groups.overlapping()) return;
  penalty = "lasso";
  shape = 0;
}

std::string StabilityResult::promise() const {
  return fmt::format(
      "The expected number of false groups is at most {:.3g}, and that of false features {:.3g}, provided "
      "that the rows are independent and that no false one is correlated with a true one.",
      groups.bound(threshold), features.bound(threshold));
}

std::vector<std::string> StabilityResult::advice() const {
  std::vector<std::string> sentences = data_warnings;
  // A limit of 0 skips the one kind, when there is another to select.
  const auto is_skipped = [&](const Votes& votes, const Votes& others) {
    return votes.budget == 0 && others.budget > 0 &&
           budget_for(votes.effective_candidates, threshold, votes.false_allowed) > 0;
  };
  if (!is_skipped(groups, features)) sentences.push_back(budget_advice(groups, threshold, "group"));
  if (!is_skipped(features, groups)) sentences.push_back(budget_advice(features, threshold, "feature"));
  sentences.push_back(shortfall_advice(groups, threshold, "group", n_halves() - explained_halves));
  sentences.push_back(shortfall_advice(features, threshold, "feature", n_halves() - explained_halves));
  std::erase(sentences, "");
  if (explained_halves > 0) {
    sentences.push_back(fmt::format(
        "{} of the {} halves kept nothing, since the response is constant there or the covariates "
        "explain it all; use fewer covariates or more rows",
        explained_halves, n_halves()));
  }
  return sentences;
}

StabilityResult join_shards(std::span<const StabilityResult> shards) {
  StabilityResult whole = shards.front();
  whole.shard = {};
  whole.groups.kept = whole.features.kept = {};
  for (Index pair = 0; pair < whole.total; ++pair) {
    const StabilityResult& part = shards[pair % std::ssize(shards)];
    append_pair(whole.groups.kept, part.groups.kept, pair / std::ssize(shards));
    append_pair(whole.features.kept, part.features.kept, pair / std::ssize(shards));
  }
  for (const StabilityResult& part : shards.subspan(1)) {
    whole.explained_halves += part.explained_halves;
    whole.unconverged += part.unconverged;
  }
  return whole;
}

}  // namespace les::study
