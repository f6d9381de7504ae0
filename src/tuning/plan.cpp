#include "les/tuning/plan.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "les/parallel/error.hpp"

namespace les::tuning {
namespace {

constexpr std::array<std::string_view, 8> kRuleNames{"cv",  "cv-1se", "bic",     "ebic",
                                                     "aic", "gcv",    "holdout", "none"};

}  // namespace

std::string_view rule_name(Rule rule) {
  return kRuleNames.at(static_cast<std::size_t>(rule));
}

Rule parse_rule(std::string_view name) {
  const auto* found = std::ranges::find(kRuleNames, name);
  if (found != kRuleNames.end()) return static_cast<Rule>(found - kRuleNames.begin());
  std::string names;
  for (const std::string_view known : kRuleNames) names.append(names.empty() ? "" : ", ").append(known);
  throw InputError("there is no rule '" + std::string(name) + "'; choose from " + names);
}

}  // namespace les::tuning
