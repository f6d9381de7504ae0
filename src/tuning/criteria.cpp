#include "les/tuning/criteria.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

namespace les::tuning {
namespace {

// With p >= n a criterion falls without bound towards the saturated model.
bool within_df_limit(const solver::Fit& fit, Index n) {
  return 2 * fit.df <= static_cast<double>(n);
}

std::string_view error_column(Rule rule) {
  return is_cross_validation(rule) ? "cv_mean" : rule == Rule::kHoldout ? "holdout_error" : rule_name(rule);
}

/// Among the fits before `end`.
std::optional<Index> lowest(const Path& path, Rule rule, Index n, Index end) {
  const std::vector<double>& errors = errors_for(path, rule);
  std::optional<Index> best;
  for (Index i = 0; i < end; ++i) {
    if (!(errors[i] < std::numeric_limits<double>::infinity()) ||
        (is_criterion(rule) && !within_df_limit(path.fits[i], n)))
      continue;
    if (!best || errors[i] < errors[*best]) best = i;
  }
  return best;
}

Index largest_lambda_within_one_se(const Path& path, Index best) {
  const std::vector<double>& errors = *path.column("cv_mean");
  const double bound = errors[best] + (*path.column("cv_se"))[best];
  for (Index i = 0; i < best; ++i) {
    if (path.fits[i].shape == path.fits[best].shape && errors[i] <= bound) return i;
  }
  return best;
}

// Every path was cut, and its best fit is within noise of where the paths begin.
bool gave_up_empty_handed(const Path& path, Rule rule, Index n) {
  const auto is_cut = [](const SearchLog::Entry& one) { return one.stop == SearchLog::kPastBest; };
  if (path.search.paths.empty() || !std::ranges::all_of(path.search.paths, is_cut)) return false;
  const std::optional<Index> best = best_fit(path, rule, n);
  if (!best) return false;
  const std::vector<double>& errors = errors_for(path, rule);
  const double noise = is_cross_validation(rule)
                           ? (*path.column("cv_se"))[*best]
                           : error_scale(rule, errors[*best]) / std::sqrt(static_cast<double>(n));
  return !(errors.front() - errors[*best] > noise);
}

void warn_of_choice(Choice& choice, Index index, Index n) {
  const Path& path = *choice.path;
  const auto same_shape = [&](Index i) {
    return i >= 0 && i < std::ssize(path.fits) && path.fits[i].shape == path.fits[index].shape;
  };
  const std::string_view rule = rule_name(choice.rule);
  const auto* in_folds = is_cross_validation(choice.rule) ? path.column("cv_converged") : nullptr;
  // More rounds would not help a fold that has no finite fit, which gets a warning of its own.
  const bool missed_in_fold = in_folds != nullptr && (*in_folds)[index] == 0 &&
                              std::ranges::none_of(path.fold_runaways, &Path::FoldRunaways::has_no_fit);
  if (!path.fits[index].converged || missed_in_fold) {
    choice.warnings.push_back(fmt::format("The chosen fit missed its tolerance{}; raise {}--tol.",
                                          path.fits[index].converged ? " in a fold" : "",
                                          path.limited_by_rounding ? "" : "--max-rounds or "));
  }
  if (choice.rule == Rule::kNone) return;
  if (gave_up_empty_handed(path, choice.rule, n)) {
    choice.warnings.emplace_back(
        "The guided search ended its paths early, with no fit clearly better than the first. Features that "
        "matter only together can enter later; --search grid walks the whole path.");
  }
  const auto is_infinite = [](double error) { return std::isinf(error); };
  if (choice.rule == Rule::kHoldout && std::ranges::any_of(errors_for(path, choice.rule), is_infinite))
    choice.warnings.emplace_back(
        "Some holdout errors are infinite; look for a wild value in the --holdout set.");
  const auto searched =
      std::ranges::find(path.search.paths, path.fits[index].shape, &SearchLog::Entry::shape);
  const bool is_capped = searched != path.search.paths.end() && searched->stop == SearchLog::kSizeLimit;
  if (is_capped && !same_shape(index + 1)) {
    choice.warnings.push_back(
        fmt::format("The choice of {} is the last fit within --max-features or --max-groups; a higher limit "
                    "may do better.",
                    rule));
  } else if (same_shape(index - 1) && !same_shape(index + 1)) {
    choice.warnings.push_back(fmt::format(
        "The choice of {} is the smallest lambda of the grid; a lower --lambda-min-ratio may do better.",
        rule));
  }
  if (is_criterion(choice.rule) && same_shape(index + 1) &&
      2 * path.fits[index + 1].df > static_cast<double>(n)) {
    choice.warnings.push_back(fmt::format(
        "The choice of {} lies at the limit df = n/2, so it is likely overfitted; prefer --choose cv.",
        rule));
  }
}

}  // namespace

bool can_judge(const Path& path, Rule rule) {
  return path.column(error_column(rule)) != nullptr &&
         (!is_cross_validation(rule) || path.column("cv_se") != nullptr);
}

const std::vector<double>& errors_for(const Path& path, Rule rule) {
  return *path.column(error_column(rule));
}

std::optional<Index> best_fit(const Path& path, Rule rule, Index n) {
  return path.fits.empty() ? std::nullopt : lowest(path, rule, n, std::ssize(path.fits));
}

double error_scale(Rule rule, double error) {
  const bool is_logarithm = is_criterion(rule) && rule != Rule::kGcv;
  return is_logarithm ? 1 : std::abs(error);
}

bool is_criterion(Rule rule) {
  return rule == Rule::kBic || rule == Rule::kEbic || rule == Rule::kAic || rule == Rule::kGcv;
}

void add_criteria(Path& path, const model::FamilyTraits& family, Index n, Index p, Index covariate_rank) {
  const auto rows = static_cast<double>(n);
  const auto features = static_cast<double>(p);
  Path::Series bic{"bic", {}};
  Path::Series ebic{"ebic", {}};
  Path::Series aic{"aic", {}};
  Path::Series gcv{"gcv", {}};
  for (const solver::Fit& fit : path.fits) {
    const double mean_deviance = fit.deviance / rows;
    const double misfit = family.is_least_squares ? std::log(mean_deviance) : mean_deviance;
    // Chen and Chen (2008) add twice the logarithm of the number of models of this size.
    const double size = std::clamp(fit.df - static_cast<double>(covariate_rank), 0.0, features);
    const double log_models =
        std::lgamma(features + 1) - std::lgamma(size + 1) - std::lgamma(features - size + 1);
    bic.values.push_back(misfit + fit.df * std::log(rows) / rows);
    ebic.values.push_back(bic.values.back() + 2 * log_models / rows);
    aic.values.push_back(misfit + 2 * fit.df / rows);
    gcv.values.push_back(fit.df >= rows ? std::numeric_limits<double>::infinity()
                                        : mean_deviance / std::pow(1 - fit.df / rows, 2));
  }
  path.columns.insert(path.columns.end(), {bic, ebic, aic, gcv});
}

Choice choose(std::shared_ptr<const Path> path, Rule rule, Index n) {
  Choice choice{rule, std::move(path), {}, {}};
  const Path& fitted = *choice.path;
  if (rule == Rule::kNone && fitted.fits.size() != 1) return choice;
  const std::optional<Index> best = rule == Rule::kNone ? 0 : best_fit(fitted, rule, n);
  if (!best) {
    choice.warnings.push_back(fmt::format("No fit could be judged by {}{}, so the first was taken.",
                                          rule_name(rule), is_criterion(rule) ? " within df = n/2" : ""));
  }
  const Index index =
      best && rule == Rule::kCvOneSe ? largest_lambda_within_one_se(fitted, *best) : best.value_or(0);
  choice.index = index;
  warn_of_choice(choice, index, n);
  return choice;
}

bool still_improves_at_largest_shape(const Choice& choice, Index n) {
  constexpr double kClearGain = 1e-4;  // relative; a smaller one could come from the tolerance
  const Path& path = *choice.path;
  if (choice.rule == Rule::kNone || choice.fit().shape != path.fits.back().shape) return false;
  const Index first =
      std::ranges::find(path.fits, path.fits.back().shape, &solver::Fit::shape) - path.fits.begin();
  const std::optional<Index> before = lowest(path, choice.rule, n, first);
  if (!before) return false;
  const std::vector<double>& errors = errors_for(path, choice.rule);
  const double best = errors[*best_fit(path, choice.rule, n)];
  return errors[*before] - best > kClearGain * error_scale(choice.rule, best);
}

}  // namespace les::tuning
