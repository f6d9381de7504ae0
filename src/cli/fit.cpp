#include <fmt/format.h>

#include <algorithm>

#include "job.hpp"
#include "les/tuning/grid.hpp"
#include "report.hpp"

namespace les::cli {
namespace {

study::Study read_fit_method(const Arguments& arguments, Console& console) {
  for (const char* option : {"penalty", "tune"}) {
    if (arguments.list(option).size() > 1) {
      arguments.refuse(option, "takes one name in `les fit`; `les splits` compares several");
    }
  }
  study::Study method = read_methods(arguments, console, "les", arguments.has("holdout") ? "holdout" : "cv");
  if (has_rule(method.plan, tuning::Rule::kHoldout) && !arguments.has("holdout")) {
    arguments.refuse("tune", "holdout needs its data; add --holdout DATA");
  }
  return method;
}

/// Of one stage. It guides the size of the teams.
Index count_paths(const study::Study& method) {
  return tuning::count_shapes(method.penalties.front()) *
         (cross_validates(method.plan) ? method.plan.folds + 1 : 1);
}

/// Collects the means of the features that the path uses. Collective over the team.
results::TrainingSummary describe_training(const parallel::Team& team, const input::LoadedData& data,
                                           const tuning::Path& path, const tuning::Imputation& means) {
  results::TrainingSummary training{data.kept_rows, {}, {}, means.covariates};
  std::vector<bool> used(data.dataset.n_features());
  for (const solver::Fit& fit : path.fits) {
    for (const Index feature : fit.features) used[feature] = true;
  }
  for (Index feature = 0; feature < std::ssize(used); ++feature) {
    if (used[feature]) training.features.push_back(feature);
  }
  training.feature_means.resize(training.features.size());
  const std::vector<Index>& local = data.dataset.partition.features;
  for (std::size_t j = 0; j < local.size(); ++j) {
    if (!used[local[j]]) continue;
    const auto position = std::ranges::lower_bound(training.features, local[j]) - training.features.begin();
    training.feature_means[position] = means.columns[j];
  }
  team.sum(training.feature_means);
  return training;
}

/// Takes the names and groups out of `data`, and frees the rest before anything is written.
results::FitFile tune_model(const parallel::Team& team, input::LoadedData data, const study::Study& method,
                            farm::TaskRunner& runner) {
  results::FitFile result;
  {
    tuning::Tuner tuner(team, data.dataset);
    tuning::Choice choice = tuner.tune(method.penalties.front(), method.plan, runner).front();
    result.training = describe_training(team, data, *choice.path, tuner.imputation());
    result.path = choice.path;
    result.chosen = choice.index;
    result.warnings = std::move(choice.warnings);
  }
  result.penalty = method.penalties.front().penalty;
  result.tune = tuning::rule_name(method.plan.rules.front());
  result.tolerance = method.penalties.front().tolerance;
  result.schema = std::move(data.dataset.schema);
  result.groups = std::move(data.dataset.groups);
  return result;
}

ExitStatus run_fit(const Arguments& arguments, Console& console) {
  study::Study method = read_fit_method(arguments, console);
  input::ReadOptions options = read_options(arguments);
  input::ReadOptions holdout_options = options;
  holdout_options.path = arguments.text("holdout", options.path);
  std::vector<std::string> inputs = input::input_files(options);
  std::ranges::copy(input::input_files(holdout_options), std::back_inserter(inputs));
  if (has_rule(method.plan, tuning::Rule::kHoldout)) options.holdout_path = holdout_options.path;

  Job job(arguments, console, inputs);
  input::LoadedData data = job.load(options, {.tasks = count_paths(method)}, method);
  if (arguments.has("fold-ids") && cross_validates(method.plan)) {
    input::GivenFolds folds = job.world().from_root(
        [&] { return input::read_fold_ids(arguments.text("fold-ids"), data, console.notifier()); });
    method.plan.fold_ids = std::move(folds.ids);
    method.plan.fold_names = std::move(folds.names);
  }
  SettingsText settings("fit", method);
  input::LoadedData holdout;
  if (has_rule(method.plan, tuning::Rule::kHoldout)) {
    holdout = input::read_holdout(job.world(), holdout_options, data.dataset, console.notifier());
    method.plan.holdout = &holdout.dataset;
    settings.add("holdout", "hash " + hexadecimal(holdout.fingerprint));
  }

  farm::TaskRunner& runner = job.start(settings, data.fingerprint, method);
  results::FitFile result = tune_model(job.team(), std::move(data), method, runner);
  result.measure = method.plan.measure;
  result.missing = arguments.text("missing", kMissingNames.front());
  job.finish(result.path->unconverged, [&](const results::Provenance& provenance) {
    result.provenance = provenance;
    results::write_fit(job.output(), result);
  });
  on_first_rank([&] { console.print(fit_text(result)); });
  for (const std::string& warning : result.warnings) console.warn(warning);
  return conclude(console, result.path->unconverged);
}

}  // namespace

Command fit_command() {
  const OptionGroup path = path_options("les", {group_weights_option()});
  const OptionGroup tuning =
      tuning_options("cv", {{"fold-ids", "FILE", "your own folds: one id for each row"},
                            {"holdout", "DATA", "the rows to tune on; makes holdout the default rule"},
                            measure_option()});
  return {"fit",
          "fit the path, tune it, and print the chosen model",
          {"DATA"},
          {data_options(), format_options(), path, tuning, run_options(false), general_options()},
          "  les fit inputs/birthwt.csv --groups inputs/birthwt.groups.csv -o birthwt.h5\n"
          "  les fit survey.csv --groups scales.csv --response score --missing drop --choose bic -o fit.h5\n"
          "  mpirun -n 8 les fit study.bed --pheno cases.txt --family binomial --window 1Mb -o fit.h5\n"
          "  mpirun -n 2 les fit wide.h5 --alpha 1 --choose none -o path.h5 -- -log_view\n",
          run_fit};
}

}  // namespace les::cli
