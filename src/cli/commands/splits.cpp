#include "les/study/splits.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "commands/job.hpp"

namespace les::cli {
namespace {

constexpr std::string_view kSplitsRules = "cv,bic";

void check_overlap(const Arguments& arguments, const study::Study& study, const data::Groups& groups) {
  if (!groups.overlapping()) return;
  std::vector<std::string_view> able;
  for (const model::PenaltyTraits& traits : model::all_penalties()) {
    if (traits.overlaps) able.push_back(traits.name);
  }
  for (const solver::Settings& settings : study.penalties) {
    if (model::penalty_traits(settings.penalty).overlaps) continue;
    arguments.refuse("penalty", fmt::format("{} has no form for overlapping groups; choose among {}",
                                            settings.penalty, fmt::join(able, ", ")));
  }
}

std::vector<std::int32_t> test_rows_in_file(const study::Split& split, const input::LoadedData& data) {
  std::vector<std::int32_t> rows;
  rows.reserve(split.test.size());
  for (const Index row : split.test) rows.push_back(static_cast<std::int32_t>(data.kept_rows[row]));
  return rows;
}

ExitStatus run_splits(const Arguments& arguments, Console& console) {
  study::Study study = read_methods(arguments, console, kPaperPenalties, kSplitsRules);
  if (has_rule(study.plan, tuning::Rule::kHoldout)) {
    arguments.refuse("tune", "holdout would choose by the test rows; use cv or a criterion such as bic");
  }
  study.replicates = arguments.integer("splits", 100, 1, kMostReplicates);
  study.shard = read_shard(arguments);
  const double test_fraction = arguments.number("test-fraction", 1.0 / 3, kProperFraction);
  const input::ReadOptions options = read_options(arguments);

  Job job(arguments, console, input::input_files(options));
  const Index tasks = std::ssize(study.shard.replicates(study.replicates));
  input::LoadedData data = job.load(options, {.tasks = tasks, .replicates = true}, study);
  check_overlap(arguments, study, data.dataset.groups);
  const study::Splitter splitter(data.dataset, model::family_traits(options.family), test_fraction,
                                 study.plan.seed);
  SettingsText settings("splits", study);
  settings.add("splits", std::to_string(study.replicates));
  settings.add("test-fraction", fmt::to_string(test_fraction));

  results::StudyFile file;
  file.result = study::run_splits(job.team(), data.dataset, splitter, study,
                                  job.start(settings, data.fingerprint, study));
  on_first_rank([&] {
    for (const Index replicate : file.result.replicates) {
      file.test_rows.push_back(test_rows_in_file(splitter.draw(replicate), data));
    }
  });
  file.feature_names = std::move(data.dataset.schema.features);
  file.groups = std::move(data.dataset.groups);
  return job.finish_study(file);
}

}  // namespace

Command splits_command() {
  const OptionGroup splits{"Splits",
                           {{"splits", "N", "random splits into training and test rows (default 100)"},
                            {"test-fraction", "X", "the share of rows to test on (default 1/3)"}}};
  return {"splits",
          "compare methods on repeated train/test splits (the paper's Table 2)",
          {"DATA"},
          {splits, data_options(), format_options(), path_options(kPaperPenalties, {group_weights_option()}),
           tuning_options(kSplitsRules, {measure_option()}), run_options(true), general_options()},
          "  mpirun -n 4 les splits inputs/birthwt.csv --groups inputs/birthwt.groups.csv -o splits.h5\n"
          "  les splits data.h5 --penalty les,adaptive-les,lasso --choose cv --search guided -o splits.h5\n"
          "  les splits data.h5 --shard 0/10 --resume -o part-0.h5\n",
          run_splits};
}

}  // namespace les::cli
