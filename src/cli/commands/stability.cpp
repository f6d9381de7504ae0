#include "les/study/stability.hpp"

#include <fmt/format.h>

#include "commands/job.hpp"
#include "printing/stability_report.hpp"

namespace les::cli {
namespace {

constexpr Range kMajority{"above 0.5 and at most 1", [](double x) { return x > 0.5 && x <= 1; }};

void check_one_path(const Arguments& arguments, const study::Study& study) {
  if (study.penalties.size() > 1)
    arguments.refuse("penalty", "takes one name in `les stability`; run it once for each");
  const solver::Settings& settings = study.penalties.front();
  const model::PenaltyTraits traits = model::penalty_traits(settings.penalty);
  if (traits.adaptive) {
    arguments.refuse(
        "penalty", fmt::format("{} takes its weights from a tuned fit, and the bound needs weights that give "
                               "every noise group the same chance; use --penalty les",
                               traits.name));
  }
  if (!traits.convex) {
    arguments.refuse(
        "penalty",
        fmt::format("{} is not convex, so its groups enter in no order; use --penalty les", traits.name));
  }
  if (settings.shapes.size() > 1)
    arguments.refuse(shape_option(settings.penalty),
                     "takes one value in `les stability`, which tunes nothing");
  if (arguments.has("lambda")) {
    arguments.refuse("lambda",
                     "has no place in `les stability`, where each half's path ends by its size; use "
                     "--false-groups or --max-groups");
  }
  if (settings.n_lambda < 2) arguments.refuse("n-lambda", "must be at least 2, or no path leaves zero");
}

study::ErrorControl read_error_control(const Arguments& arguments) {
  const study::ErrorControl defaults;
  return {arguments.number("threshold", defaults.threshold, kMajority),
          arguments.number("false-groups", defaults.false_groups, kPositive),
          arguments.number("false-features", defaults.false_features, kPositive)};
}

void note_halves(results::StabilityFile& file, const study::Halver& halver, const input::LoadedData& data) {
  for (Index row = 0; row < data.dataset.n_rows(); ++row) {
    if (data.dataset.weight(row) > 0) file.rows.push_back(data.kept_rows[row]);
  }
  for (const Index pair : file.result.shard.replicates(file.result.total)) {
    const auto halves = halver.draw(pair);
    std::vector<std::int32_t>& rows = file.first_halves.emplace_back();
    for (const Index row : halves.front()) rows.push_back(static_cast<std::int32_t>(data.kept_rows[row]));
  }
}

ExitStatus run_stability(const Arguments& arguments, Console& console) {
  study::Study study = read_methods(arguments, console, "les", "none");
  check_one_path(arguments, study);
  study.replicates = arguments.integer("pairs", 50, 1, kMostReplicates);
  study.shard = read_shard(arguments);
  const study::ErrorControl control = read_error_control(arguments);
  const input::ReadOptions options = read_options(arguments);

  Job job(arguments, console, input::input_files(options));
  const Index tasks = std::ssize(study.shard.replicates(study.replicates));
  input::LoadedData data = job.load(
      options, {.tasks = tasks, .replicates = true, .working_columns = study::kWorkingColumnsOfHalf}, study);
  if (std::ranges::any_of(study.penalties.front().group_weights, [](double weight) { return weight > 0; })) {
    console.warn(
        "--group-weights: only the zeros count here, since the bound needs weights that give every noise "
        "group the same chance");
  }
  const study::StabilitySelection selection(job.world(), job.team(), data.dataset, study, control);
  SettingsText settings("stability", study);
  settings.add("pairs", std::to_string(study.replicates));
  settings.add("threshold", fmt::to_string(control.threshold));
  settings.add("false-groups", fmt::to_string(control.false_groups));
  settings.add("false-features", fmt::to_string(control.false_features));

  results::StabilityFile file;
  file.result = selection.run(job.start(settings, data.fingerprint, study));
  job.finish(file.result.unconverged, [&](const results::Provenance& provenance) {
    file.provenance = provenance;
    note_halves(file, selection.halver(), data);
    file.response = data.dataset.schema.response;
    file.feature_names = std::move(data.dataset.schema.features);
    file.groups = std::move(data.dataset.groups);
    file.genome = std::move(data.genome);
    results::write_stability(job.output(), file);
  });
  on_first_rank([&] {
    console.print(stability_text(file));
    for (const std::string& sentence : file.result.advice()) console.warn(sentence);
  });
  return conclude(console, file.result.unconverged);
}

/// Those of the other commands, for a single path that ends by its size.
OptionGroup single_path_options() {
  OptionGroup group = path_options("les", {group_weights_option()});
  const std::vector<Option> reworded{
      {"penalty", "NAME", "les (default), lasso, group-lasso, ortho-group-lasso, sparse-group-lasso or linf"},
      {"alpha", "X", "for les (default 4 over sd(y); over 1.81 for binomial, else 1)"},
      {"mix", "X", "for sparse-group-lasso (default 0.5)"},
      {"n-lambda", "N", "points on each half's grid down from lambda_max (default 100)"},
      {"max-features", "N", "a half keeps no more features, even where the bound would allow it"},
      {"max-groups", "N", "and no more groups"},
      {"group-weights", "FILE", "rows of `group,0`, for groups that are always in the model"}};
  std::erase_if(group.options,
                [](const Option& option) { return option.name == "lambda" || option.name == "power"; });
  for (Option& option : group.options) {
    const auto found = std::ranges::find(reworded, option.name, &Option::name);
    if (found != reworded.end()) option = *found;
  }
  return group;
}

}  // namespace

Command stability_command() {
  const OptionGroup stability{
      "Stability",
      {{"pairs", "N", "random splits of the rows into two halves (default 50)"},
       {"threshold", "X", "the share of halves that must keep a group or a feature (default 0.75)"},
       {"false-groups", "X", "the false groups to allow, on average (default 1)"},
       {"false-features", "X", "the false features to allow, on average (default 1)"},
       {"seed", "N", "for all random draws (default 1)"}}};
  const OptionGroup unlisted{"", {{"lambda", "LIST", ""}, {"power", "X", ""}}};
  return {"stability",
          "select groups and features, with a bound on the false ones",
          {"DATA"},
          {stability, data_options(), format_options(), single_path_options(), run_options(true),
           general_options(), unlisted},
          "  mpirun -n 4 les stability data.csv --groups groups.csv -o stable.h5\n"
          "  les stability mice.bed --pheno traits.txt --window 5Mb --false-groups 2 -o stable.h5\n"
          "  les stability data.h5 --shard 0/10 --resume -o part-0.h5\n",
          run_stability};
}

}  // namespace les::cli
