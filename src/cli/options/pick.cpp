#include "options/pick.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "options/options.hpp"

namespace les::cli {
namespace {

Pick pick_by_rule(const Arguments& arguments, Console& console, const results::FitFile& result) {
  std::vector<std::string_view> names(static_cast<std::size_t>(tuning::Rule::kNone));
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = tuning::rule_name(static_cast<tuning::Rule>(i));
  const std::string name(names[arguments.choice("choose", names)]);
  if (name == result.tune) return stored_pick(result);
  const std::optional<tuning::Choice> choice = result.choice_of(tuning::parse_rule(name));
  if (!choice) {
    arguments.refuse("choose",
                     fmt::format("{0} goes by errors that a fit with --choose {1} does not compute; "
                                 "fit again with --choose {0}, or give --lambda or --index",
                                 name, result.tune));
  }
  for (const std::string& warning : choice->warnings) {
    if (std::ranges::count(result.warnings, warning) == 0) console.warn(warning);
  }
  if (result.path->search.patience > 0 && !(name.starts_with("cv") && result.tune.starts_with("cv")))
    console.note(
        fmt::format("{} guided the search, so {} sees only the fits that it reached", result.tune, name));
  return {choice->index, name};
}

/// At the chosen shape, unless only one other has this very lambda.
Pick pick_by_lambda(const Arguments& arguments, Console& console, const results::FitFile& result) {
  constexpr double kAsPrinted = 1e-5;  // six digits
  const std::vector<solver::Fit>& fits = result.path->fits;
  const double lambda = arguments.number("lambda", 0, kPositive);
  const auto distance = [&](Index i) { return std::abs(std::log(fits[i].lambda) - std::log(lambda)); };
  const std::string_view shape = shape_option(result.penalty);
  Index nearest = result.chosen.value_or(0);
  std::vector<Index> matches;
  for (Index i = 0; i < std::ssize(fits); ++i) {
    if (fits[i].shape == fits[nearest].shape && distance(i) < distance(nearest)) nearest = i;
    if (distance(i) <= kAsPrinted) matches.push_back(i);
  }
  const bool knows_shape = result.chosen || fits.front().shape == fits.back().shape;
  if (knows_shape && distance(nearest) <= kAsPrinted) return {nearest};
  if (matches.size() == 1) {
    console.note(fmt::format("that lambda is on the path of {} {:.6g}", shape, fits[matches.front()].shape));
    return {matches.front()};
  }
  if (!knows_shape) {
    arguments.refuse("lambda",
                     fmt::format("does not tell which {} is meant, and none was chosen; give --index, "
                                 "from `les show --table path`",
                                 shape));
  }
  console.warn(fmt::format("no stored fit has lambda {:.6g}; this is the nearest, fit {} at {:.6g}", lambda,
                           nearest, fits[nearest].lambda));
  return {nearest};
}

}  // namespace

Pick stored_pick(const results::FitFile& result) {
  return {result.chosen, result.tune == tuning::rule_name(tuning::Rule::kNone) ? "" : result.tune};
}

OptionGroup pick_options() {
  return {"Another fit of the stored path",
          {{"choose", "RULE", "that of another rule: cv or cv-1se; bic, ebic, aic or gcv; holdout"},
           {"lambda", "X", "the nearest to this lambda, at the chosen alpha or mix"},
           {"index", "I", "fit I, counted from 0 as in `les show --table path`"}}};
}

Pick read_pick(const Arguments& arguments, Console& console, const results::FitFile& result) {
  std::vector<std::string_view> given;
  for (const Option& option : pick_options().options) {
    if (arguments.has(option.name)) given.push_back(option.name);
  }
  if (given.empty()) return stored_pick(result);
  if (given.size() > 1)
    arguments.refuse(given[1], fmt::format("contradicts --{}; give one of them", given[0]));
  if (arguments.has("choose")) return pick_by_rule(arguments, console, result);
  if (arguments.has("lambda")) return pick_by_lambda(arguments, console, result);
  return {arguments.integer("index", 0, 0, std::ssize(result.path->fits) - 1)};
}

}  // namespace les::cli
