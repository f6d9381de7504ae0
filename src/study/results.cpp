#include "les/study/results.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <unordered_map>

#include "les/data/dense.hpp"

namespace les::study {
namespace {

std::string kind_of_warning(const std::string& text) {
  std::string words = text.substr(std::min(text.find(": "), text.size()));
  std::erase_if(words, [](char c) { return c < 'A' || c == 'e'; });  // digits, signs and exponents
  return words;
}

void add_tally(Tally& sum, const Tally& more) {
  for (const auto& [item, count] : more.counts) sum.counts[item] += count;
}

void interleave_method(MethodResult& whole, const MethodResult& part, const StudyResult& shard) {
  for (const auto& [name, values] : part.measures) {
    std::vector<double>& all = whole.measures[name];
    all.resize(shard.total);
    for (std::size_t i = 0; i < values.size(); ++i) all.at(shard.replicates.at(i)) = values[i];
  }
  add_tally(whole.features, part.features);
  add_tally(whole.groups, part.groups);
}

}  // namespace

std::vector<Index> Shard::replicates(Index total) const {
  std::vector<Index> mine;
  for (Index replicate = index; replicate < total; replicate += count) mine.push_back(replicate);
  return mine;
}

void StudyResult::add_warning(Warning warning) {
  const std::string kind = kind_of_warning(warning.text);
  const auto same = std::ranges::find_if(
      warnings, [&](const Warning& known) { return kind_of_warning(known.text) == kind; });
  if (same == warnings.end()) {
    warnings.push_back(std::move(warning));
  } else {
    same->count += warning.count;
  }
}

StudyResult join_shards(std::span<const StudyResult> shards) {
  StudyResult whole;
  whole.total = shards.front().total;
  whole.replicates = whole.shard.replicates(whole.total);
  for (const MethodResult& method : shards.front().methods) {
    whole.methods.push_back({method.example,
                             method.penalty,
                             method.tune,
                             {},
                             {method.features.size, {}},
                             {method.groups.size, {}}});
  }
  std::vector<Warning> warnings;
  for (const StudyResult& shard : shards) {
    for (std::size_t m = 0; m < whole.methods.size(); ++m) {
      interleave_method(whole.methods[m], shard.methods.at(m), shard);
    }
    warnings.insert(warnings.end(), shard.warnings.begin(), shard.warnings.end());
    whole.unconverged += shard.unconverged;
  }
  std::ranges::stable_sort(warnings, {}, &Warning::replicate);
  for (Warning& warning : warnings) whole.add_warning(std::move(warning));
  return whole;
}

Estimate estimate_mean(std::span<const double> values) {
  std::vector<double> known;
  std::ranges::copy_if(values, std::back_inserter(known), [](double value) { return !std::isnan(value); });
  if (known.empty()) return {};
  const auto count = static_cast<double>(known.size());
  const double origin = std::isfinite(known.front()) ? known.front() : 0;  // so that a constant is exact
  double offset = 0;
  for (const double value : known) offset += (value - origin) / count;
  for (double& value : known) value = value - origin - offset;
  return {origin + offset,
          count > 1 ? data::dense::norm(known) / std::sqrt(count * (count - 1)) : solver::kNotComputed};
}

std::vector<std::vector<Index>> selected_groups(const data::Groups& groups,
                                                std::span<const solver::Fit> fits) {
  std::vector<bool> used(groups.n_features);
  for (const solver::Fit& fit : fits) {
    for (const Index feature : fit.features) used[feature] = true;
  }
  std::unordered_map<Index, std::vector<Index>> holders;
  for (Index k = 0; k < groups.size(); ++k) {
    for (const Index feature : groups.members[k]) {
      if (used[feature]) holders[feature].push_back(k);
    }
  }
  std::vector<std::vector<Index>> selected;
  std::vector<bool> listed(groups.size());
  for (const solver::Fit& fit : fits) {
    std::vector<Index>& list = selected.emplace_back();
    for (const Index feature : fit.features) {
      for (const Index k : holders[feature]) {
        if (!listed[k]) list.push_back(k);
        listed[k] = true;
      }
    }
    for (const Index k : list) listed[k] = false;
  }
  return selected;
}

}  // namespace les::study
