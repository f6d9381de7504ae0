#include "options/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "options/options.hpp"

namespace les::cli {
namespace {

template <class Values>
std::string comma_joined(const Values& values) {
  return fmt::format("{}", fmt::join(values, ","));
}

template <class Enum>
std::string name_of(const std::vector<std::string_view>& names, Enum value) {
  return std::string(names.at(static_cast<std::size_t>(value)));
}

}  // namespace

std::string hexadecimal(std::uint64_t fingerprint) {
  return fmt::format("{:016x}", fingerprint);
}

std::uint64_t hash_text(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash;
}

SettingsText::SettingsText(std::string_view command, const study::Study& study) {
  std::vector<std::string_view> penalties;
  std::map<std::string_view, std::string> shapes;
  for (const solver::Settings& settings : study.penalties) {
    penalties.emplace_back(settings.penalty);
    shapes[shape_option(settings.penalty)] = comma_joined(settings.shapes);
  }
  add("command", std::string(command));
  add("penalty", comma_joined(penalties));
  for (const auto& [option, values] : shapes) add(option, values);

  const solver::Settings& path = study.penalties.front();
  add("family", path.family);
  add("lambda", comma_joined(path.lambdas));
  add("n-lambda", std::to_string(path.n_lambda));
  if (path.lambda_min_ratio > 0) add("lambda-min-ratio", fmt::to_string(path.lambda_min_ratio));
  add("group-weights", comma_joined(path.group_weights));
  if (path.max_features != solver::kNoLimit) add("max-features", std::to_string(path.max_features));
  if (path.max_groups != solver::kNoLimit) add("max-groups", std::to_string(path.max_groups));
  add("tol", fmt::to_string(path.tolerance));
  add("max-rounds", std::to_string(path.max_rounds));
  add("solver", name_of(kSolverNames, path.method));

  const tuning::Plan& plan = study.plan;
  std::vector<std::string_view> rules;
  rules.reserve(plan.rules.size());
  for (const tuning::Rule rule : plan.rules) rules.push_back(tuning::rule_name(rule));
  add("tune", comma_joined(rules));
  if (plan.search == tuning::Search::kGuided) {
    add("search", "guided");
    add("patience", std::to_string(plan.patience));
  }
  add("folds", std::to_string(plan.folds));
  add("fold-ids", comma_joined(plan.fold_ids));
  add("df", name_of(kDfNames, plan.df));
  add("measure", plan.measure);
  add("seed", std::to_string(plan.seed));
}

void SettingsText::add(std::string_view name, const std::string& value) {
  constexpr std::size_t kLongest = 160;
  if (value.empty()) return;
  const bool fits = value.size() <= kLongest && value.find('\n') == std::string::npos;
  text_ += fmt::format("{} = {}\n", name, fits ? value : "hash " + hexadecimal(hash_text(value)));
}

}  // namespace les::cli
