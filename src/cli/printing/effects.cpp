#include "printing/effects.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace les::cli {

Effects::Effects(const results::FitFile& result, const solver::Fit& fit) {
  const std::vector<double> effects = result.effects(fit);
  std::vector<bool> selected(result.groups.n_features);
  for (const Index feature : fit.features) selected[feature] = true;
  std::vector<Index> place(fit.features.size(), -1);
  for (Index k = 0; k < result.groups.size(); ++k) {
    Group group{k, 0, 0, 0, 0};
    double largest = -1;
    for (const Index feature : result.groups.members[k]) {
      if (!selected[feature]) continue;
      const auto i = std::ranges::lower_bound(fit.features, feature) - fit.features.begin();
      if (place[i] < 0) {
        place[i] = std::ssize(features);
        features.push_back({feature, fit.values[i], effects[i]});
      }
      features[place[i]].groups.push_back(k);
      ++group.n_selected;
      group.norm = std::hypot(group.norm, fit.values[i]);
      group.effect = std::hypot(group.effect, effects[i]);
      if (std::abs(effects[i]) > largest) group.leader = feature;
      largest = std::max(largest, std::abs(effects[i]));
    }
    if (group.n_selected > 0) groups.push_back(group);
  }
  std::ranges::stable_sort(groups, std::greater(), &Group::effect);
}

}  // namespace les::cli
