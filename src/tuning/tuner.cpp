#include "les/tuning/tuner.hpp"

#include <fmt/format.h>

#include "les/parallel/error.hpp"
#include "les/tuning/select.hpp"
#include "les/tuning/warnings.hpp"

namespace les::tuning {
namespace {

void check_request(const Problems& problems, const solver::Settings& settings, const Plan& plan) {
  const data::Dataset& dataset = problems.team_data().dataset;
  const model::PenaltyTraits traits = model::penalty_traits(settings.penalty);
  const model::FamilyTraits& family = model::family_traits(settings.family);
  if (dataset.groups.overlapping() && !traits.overlaps) {
    throw InputError(
        fmt::format("--penalty {} has no form for overlapping groups; use --penalty les, or put each feature "
                    "in one group",
                    traits.name));
  }
  if (dataset.groups.overlapping() && traits.shape != model::Shape::kAlpha &&
      !settings.group_weights.empty()) {
    throw InputError(
        "--group-weights: on overlapping groups only the LES penalties take weights; leave them out");
  }
  if (settings.method == solver::Method::kGradientProjection &&
      (traits.shape != model::Shape::kAlpha || dataset.groups.overlapping())) {
    throw InputError("--solver gpbb is for the LES penalty on groups that do not overlap; use --solver auto");
  }
  if (plan.holdout == nullptr && std::ranges::count(plan.rules, Rule::kHoldout) > 0) {
    throw InputError("--choose holdout needs a tuning set; give --holdout DATA or --holdout-fraction");
  }
  if (!family.is_least_squares && plan.df == DfMethod::kRandomized) {
    throw InputError(fmt::format(
        "--df randomized perturbs a Gaussian response; use --df exact with --family {}", family.name));
  }
  model::measure_of(family, plan.measure);
  if (family.strata != model::FamilyTraits::Strata::kNone &&
      count_informative(family, dataset, problems.rows()) == 0) {
    throw InputError(
        fmt::format("--family {} needs {}, and '{}' lacks them in the training rows; use more rows",
                    family.name, family.needs, dataset.schema.response));
  }
}

void check_holdout(const model::FamilyTraits& family, const Plan& plan) {
  const data::Dataset& holdout = *plan.holdout;
  const std::vector<Index> rows =
      holdout.with_weight(plan.holdout_rows.empty() ? all_rows(holdout) : plan.holdout_rows);
  if (rows.empty()) throw InputError("--holdout: every row has weight 0; give some of them a weight");
  const bool is_ranking = model::measure_of(family, plan.measure).is_ranking();
  if ((is_ranking || family.rows_interact) && count_informative(family, holdout, rows) == 0) {
    throw InputError(fmt::format("--measure {} needs {}, and '{}' lacks them in the --holdout set; {}",
                                 plan.measure, family.needs, holdout.schema.response,
                                 family.rows_interact ? "hold out more rows" : "use --measure deviance"));
  }
}

}  // namespace

const std::vector<double>* Path::column(std::string_view name) const {
  const auto found = std::ranges::find(columns, name, &Series::name);
  return found != columns.end() ? &found->values : nullptr;
}

void Path::append(const std::string& name, double value) {
  const auto found = std::ranges::find(columns, name, &Series::name);
  (found != columns.end() ? *found : columns.emplace_back(Series{name, {}})).values.push_back(value);
}

class Tuner::Session {
 public:
  Session(parallel::Team team, const data::Dataset& dataset) : team_data(std::move(team), dataset) {}
  solver::TeamData team_data;
  std::unique_ptr<Problems> problems;
};

Tuner::Tuner(parallel::Team team, const data::Dataset& dataset)
    : session_(std::make_unique<Session>(std::move(team), dataset)) {
  train_on(all_rows(dataset));
}

Tuner::~Tuner() = default;

const parallel::Team& Tuner::team() const {
  return session_->team_data.team;
}

void Tuner::train_on(std::vector<Index> rows) {
  session_->problems = std::make_unique<Problems>(session_->team_data, std::move(rows));
}

model::Scores Tuner::score(std::span<const Index> rows, const solver::Fit& fit) {
  return predictor_for(session_->problems->problem(), session_->team_data.dataset)
      .score(rows, {&fit, 1})
      .front();
}

Imputation Tuner::imputation() {
  return imputation_from(session_->problems->training());
}

std::vector<double> Tuner::standard_deviations() {
  const data::View& view = session_->problems->training().view();
  std::vector<double> sds(view.columns());
  for (Index j = 0; j < view.columns(); ++j)
    sds[j] = view.inverse_scale(j) > 0 ? 1 / view.inverse_scale(j) : 0;
  return sds;
}

std::vector<Choice> Tuner::tune(const solver::Settings& settings, const Plan& plan,
                                farm::TaskRunner& runner) {
  Problems& problems = *session_->problems;
  check_request(problems, settings, plan);
  const model::FamilyTraits& family = model::family_traits(settings.family);
  if (std::ranges::count(plan.rules, Rule::kHoldout) > 0) check_holdout(family, plan);
  const solver::Problem& problem = problems.whole(settings);
  std::vector<Index> runaways = problem.runaways();
  runner.ranks().share(runaways);
  if (runner.ranks().any(problem.has_no_fit())) {
    throw InputError(
        fmt::format("--unpenalized: the covariates alone {}, so no finite fit exists; penalise or drop {}",
                    family.separation,
                    runaways.empty() ? "the one that does" : covariate_names(problem.training(), runaways)));
  }
  std::vector<Choice> choices = model::penalty_traits(settings.penalty).adaptive
                                    ? select_adaptive(problems, settings, plan, runner)
                                    : select_plain(problems, settings, plan, runner, "paths");
  for (Choice& choice : choices) add_warnings(problems.whole(settings), settings, runaways, choice);
  return choices;
}

Index largest_working_set(const solver::Settings& settings, const Plan& plan) {
  constexpr Index kGuided = 40'000;  // what a guided fit of 100,000 people and 500,000 SNPs came to
  const Index by_search = is_guided(plan) ? kGuided : solver::kNoLimit;
  // It holds the columns that may enter next, too.
  return settings.max_features < by_search / 2 ? 2 * settings.max_features : by_search;
}

Index memory_needed(Index rows, Index columns, Index total_columns, Index working_columns,
                    data::Footprint footprint) {
  constexpr Index kProgram = Index{64} << 20;
  constexpr Index kPerOwnColumn = 112;  // statistics, coefficients, thresholds
  constexpr Index kPerColumn = 24;      // groups
  constexpr Index kPerRow = 400;        // residuals
  const auto of_x = static_cast<Index>(static_cast<double>(data::padded(rows) * columns) *
                                       (footprint.held + footprint.screen));
  // A model seldom has more columns than the data has rows.
  const Index working =
      std::min(columns, 1000 + std::min(rows, working_columns) * columns / std::max<Index>(total_columns, 1));
  return kProgram + of_x + data::padded(rows) * (working * 2 + kPerRow) + kPerOwnColumn * columns +
         kPerColumn * total_columns;
}

}  // namespace les::tuning
