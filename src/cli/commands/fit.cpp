#include <fmt/format.h>

#include <algorithm>

#include "commands/job.hpp"
#include "les/input/samples/fold_ids.hpp"
#include "les/study/splits.hpp"
#include "les/tuning/search.hpp"
#include "printing/report.hpp"

namespace les::cli {
namespace {

study::Study read_fit_method(const Arguments& arguments, Console& console) {
  for (const char* option : {"penalty", "tune"}) {
    if (arguments.list(option).size() > 1) {
      arguments.refuse(option, "takes one name in `les fit`; `les splits` compares several");
    }
  }
  if (arguments.has("holdout") && arguments.has("holdout-fraction"))
    arguments.refuse("holdout-fraction", "contradicts --holdout; give one of them");
  const bool holds_out = arguments.has("holdout") || arguments.has("holdout-fraction");
  study::Study method = read_methods(arguments, console, "les", holds_out ? "holdout" : "cv");
  if (has_rule(method.plan, tuning::Rule::kHoldout) && !holds_out) {
    arguments.refuse("tune", "holdout needs its data; add --holdout DATA or --holdout-fraction X");
  }
  return method;
}

std::vector<Index> positions_in_file(const input::LoadedData& data, std::vector<Index> rows) {
  for (Index& row : rows) row = data.kept_rows[row];
  return rows;
}

/// Collects the means of the features that the path uses. Collective over the team.
results::TrainingSummary describe_training(const parallel::Team& team, const input::LoadedData& data,
                                           const tuning::Path& path, const tuning::Imputation& means) {
  results::TrainingSummary training{{}, {}, {}, means.covariates};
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

/// One value a feature on the team's root, from each rank's values for its own columns. Collective.
std::vector<double> gather_by_feature(const parallel::Team& team, const data::Partition& partition,
                                      const std::vector<double>& own) {
  const std::vector<Index> features = team.gather(partition.features);
  const std::vector<double> values = team.gather(own);
  std::vector<double> ordered(features.size());
  for (std::size_t i = 0; i < features.size(); ++i) ordered[features[i]] = values[i];
  return ordered;
}

/// Takes the names and groups out of `data`, and frees the rest before anything is written. The result is
/// complete on the first rank. Collective over all ranks.
results::FitFile tune_model(const parallel::Team& team, input::LoadedData data, const study::Split& split,
                            study::Study method, farm::TaskRunner& runner) {
  results::FitFile result;
  if (!split.test.empty()) {
    method.plan.holdout = &data.dataset;
    method.plan.holdout_rows = split.test;
  }
  std::vector<double> own_sds;
  {
    tuning::Tuner tuner(team, data.dataset);
    tuner.train_on(split.train);
    tuning::Choice choice = tuner.tune(method.penalties.front(), method.plan, runner).front();
    result.training = describe_training(team, data, *choice.path, tuner.imputation());
    result.training.rows = positions_in_file(data, split.train);
    result.training.holdout_rows = positions_in_file(data, split.test);
    result.training.n_weighted_rows = std::ssize(data.dataset.with_weight(split.train));
    own_sds = tuner.standard_deviations();
    result.path = choice.path;
    result.chosen = choice.index;
    result.warnings = std::move(choice.warnings);
  }
  on_first_rank([&] {
    result.null_model = tuning::fit_null_model(
        data.dataset, split.train, model::family_traits(method.penalties.front().family), method.plan);
  });
  data.dataset.x.reset();  // makes room for a value of every feature on one rank
  result.feature_sds = gather_by_feature(team, data.dataset.partition, own_sds);
  result.penalty = method.penalties.front().penalty;
  result.tune = tuning::rule_name(method.plan.rules.front());
  result.tolerance = method.penalties.front().tolerance;
  result.schema = std::move(data.dataset.schema);
  result.groups = std::move(data.dataset.groups);
  result.genome = std::move(data.genome);
  return result;
}

ExitStatus run_fit(const Arguments& arguments, Console& console) {
  study::Study method = read_fit_method(arguments, console);
  input::ReadOptions options = read_options(arguments);
  input::ReadOptions holdout_options = options;
  holdout_options.path = arguments.text("holdout", options.path);
  std::vector<std::string> inputs = input::input_files(options);
  std::ranges::copy(input::input_files(holdout_options), std::back_inserter(inputs));
  const bool reads_holdout = arguments.has("holdout") && has_rule(method.plan, tuning::Rule::kHoldout);
  if (reads_holdout) options.holdout_path = holdout_options.path;
  const double holdout_fraction = arguments.number("holdout-fraction", 0, kProperFraction);

  Job job(arguments, console, inputs);
  input::LoadedData data = job.load(
      options, {.tasks = tuning::count_parallel_paths(method.penalties.front(), method.plan)}, method);
  if (arguments.has("fold-ids") && cross_validates(method.plan)) {
    input::GivenFolds folds = job.world().from_root(
        [&] { return input::read_fold_ids(arguments.text("fold-ids"), data, console.notifier(), options); });
    method.plan.fold_ids = std::move(folds.ids);
    method.plan.fold_names = std::move(folds.names);
  }
  SettingsText settings("fit", method);
  input::LoadedData holdout;
  const input::Missing missing = data.missing;
  if (reads_holdout) {
    holdout = input::read_holdout(job.world(), holdout_options, data, console.notifier());
    method.plan.holdout = &holdout.dataset;
    settings.add("holdout", "hash " + hexadecimal(holdout.fingerprint));
  }

  study::Split split{tuning::all_rows(data.dataset), {}};
  if (holdout_fraction > 0) {
    split = study::Splitter(data.dataset, model::family_traits(options.family), holdout_fraction,
                            method.plan.seed, "holdout-fraction")
                .draw(0);
    settings.add("holdout-fraction", fmt::to_string(holdout_fraction));
  }

  farm::TaskRunner& runner = job.start(settings, data.fingerprint, method);
  results::FitFile result = tune_model(job.team(), std::move(data), split, method, runner);
  result.measure = method.plan.measure;
  result.missing = kMissingNames[static_cast<std::size_t>(missing)];
  job.finish(result.path->unconverged, [&](const results::Provenance& provenance) {
    result.provenance = provenance;
    results::write_fit(job.output(), result);
  });
  on_first_rank([&] { console.print(fit_text(result, stored_pick(result))); });
  for (const std::string& warning : result.warnings) console.warn(warning);
  return conclude(console, result.path->unconverged);
}

}  // namespace

Command fit_command() {
  const OptionGroup path = path_options("les", {group_weights_option()});
  const OptionGroup tuning = tuning_options(
      "cv", {{"fold-ids", "FILE", "your own folds: one id for each row, or obs:COLUMN of AnnData"},
             {"holdout", "DATA", "the rows to tune on; makes holdout the default rule"},
             {"holdout-fraction", "X", "the same with this share of DATA, which is then not fitted to"},
             measure_option()});
  return {"fit",
          "fit the path, tune it, and print the chosen model",
          {"DATA"},
          {data_options(), format_options(), path, tuning, run_options(false), general_options()},
          "  les fit inputs/birthwt.csv --groups inputs/birthwt.groups.csv --search guided -o birthwt.h5\n"
          "  les fit survey.csv --groups scales.csv --response score --missing drop --choose bic -o fit.h5\n"
          "  mpirun -n 8 les fit study.bed --pheno cases.txt --family binomial --window 1Mb --search guided "
          "-o fit.h5\n"
          "  les fit trial.csv --family cox --response days --event died --search guided -o fit.h5\n"
          "  mpirun -n 2 les fit wide.h5 --alpha 1 --choose none -o path.h5 -- -log_view\n",
          run_fit};
}

}  // namespace les::cli
