#include "commands/job.hpp"

#include <fmt/format.h>

#include "les/files/output_file.hpp"
#include "les/input/groups/group_weights.hpp"
#include "printing/report.hpp"

namespace les::cli {
namespace {

// Where they do not, the settings leave them out, and work from any release mixes.
bool conventions_matter(const study::Study& study, bool has_weightless_rows) {
  return std::ranges::any_of(study.penalties, [&](const solver::Settings& settings) {
    const model::PenaltyTraits traits = model::penalty_traits(settings.penalty);
    const bool has_default_alphas = traits.shape == model::Shape::kAlpha && settings.shapes.empty();
    return (uses_folds(settings, study.plan) && has_weightless_rows) ||
           (has_default_alphas && model::family_traits(settings.family).predictor_scale > 0);
  });
}

void advise_on_subjects(const Arguments& arguments, Console& console, const data::Dataset& dataset,
                        const study::Study& study) {
  if (dataset.subjects.empty()) return;
  const auto subjects = static_cast<Index>(std::ranges::max(dataset.subjects)) + 1;
  if (cross_validates(study.plan) && !arguments.has("fold-ids") && subjects < study.plan.folds)
    console.note(fmt::format("there are fewer subjects than the {} folds, so each subject is a fold",
                             study.plan.folds));
  for (const tuning::Rule rule :
       {tuning::Rule::kBic, tuning::Rule::kEbic, tuning::Rule::kAic, tuning::Rule::kGcv}) {
    if (!has_rule(study.plan, rule)) continue;
    return console.warn(fmt::format(
        "--choose {} counts each row as independent, so with several rows of a subject it keeps too "
        "many features; --choose cv holds out whole subjects",
        tuning::rule_name(rule)));
  }
}

}  // namespace

Job::Job(const Arguments& arguments, Console& console, std::vector<std::string> inputs)
    : arguments_(arguments),
      console_(console),
      requested_team_size_(static_cast<int>(arguments.integer("ranks-per-fit", 0, 1, 1 << 24))) {
  farm::check_team_size(requested_team_size_, world_.size());
  for (const char* option : {"fold-ids", "group-weights", "config"}) {
    if (arguments.has(option)) inputs.push_back(arguments.text(option));
  }
  output_ = checked_output(arguments, inputs);
  on_first_rank([&] { files::check_output(results::checkpoint_path(output_), inputs); });
}

void Job::form_teams(const study::Workload& work) {
  const int size =
      farm::choose_team_size(study::demand_of(work), world_.size(), requested_team_size_, budget_);
  team_ = world_.split(size);
  if (world_.size() > 1) {
    console_.status(fmt::format("{} of {}", counted(world_.size() / size, "team"), counted(size, "rank")));
  }
}

input::LoadedData Job::load(const input::ReadOptions& options, study::Workload work, study::Study& study) {
  Index working_columns = 0;
  for (const solver::Settings& settings : study.penalties)
    working_columns = std::max(working_columns, tuning::largest_working_set(settings, study.plan));
  working_columns = std::min(working_columns, work.working_columns);
  const auto workload = [&](const input::DataShape& shape) {
    return study::Workload{shape.rows, shape.columns,   shape.largest_group,        shape.footprint,
                           work.tasks, work.replicates, shape.holdout_column_bytes, working_columns};
  };
  // Refuses a hopeless size before even its groups are read, unless rows may yet be left out.
  const auto check_size = [&](const input::DataShape& shape) {
    if (options.missing == input::Missing::kDrop || !options.pheno_file.empty()) return;
    farm::choose_team_size(study::demand_of(workload(shape)), world_.size(), requested_team_size_, budget_);
  };
  const auto choose_team = [&](const input::DataShape& shape) {
    form_teams(workload(shape));
    return team_;
  };
  input::LoadedData data = input::read_dataset(world_, options, choose_team, console_.notifier(), check_size);
  has_weightless_rows_ = std::ranges::count(data.dataset.weights, 0.0) > 0;
  const data::Groups& groups = data.dataset.groups;
  console_.status(fmt::format("read {} and {} in {}", counted(data.dataset.n_rows(), "row"),
                              counted(groups.n_features, "feature"), counted(groups.size(), "group")));
  advise_on_subjects(arguments_, console_, data.dataset, study);
  if (arguments_.has("group-weights")) {
    const std::vector<double> weights = world_.from_root([&] {
      return input::read_group_weights(arguments_.text("group-weights"), groups, console_.notifier());
    });
    for (solver::Settings& settings : study.penalties) settings.group_weights = weights;
  }
  return data;
}

farm::TaskRunner& Job::start(SettingsText settings, std::uint64_t input_fingerprint, study::Study& study) {
  settings.add("input", hexadecimal(input_fingerprint));
  SettingsText current = settings;
  if (conventions_matter(study, has_weightless_rows_))
    current.add("conventions", std::to_string(static_cast<int>(tuning::Conventions::kCurrent)));
  provenance_.kind = arguments_.command();
  provenance_.command = arguments_.command_line();
  provenance_.options = arguments_.as_config();
  provenance_.seed = study.plan.seed;
  provenance_.ranks = world_.size();
  provenance_.ranks_per_fit = team_.size();
  provenance_.input_fingerprint = hexadecimal(input_fingerprint);
  provenance_.family = study.penalties.front().family;

  const auto with_shard = [&](SettingsText text) {
    text.add("shard", fmt::format("{}/{}", study.shard.index, study.shard.count));
    return text.text();
  };
  on_first_rank([&] {
    journal_ = std::make_unique<results::Journal>(
        results::checkpoint_path(output_), with_shard(current), arguments_.has("resume"),
        [&](const std::string& sentence) { console_.warn(sentence); }, with_shard(settings));
    if (!arguments_.has("resume")) return;
    console_.status(journal_->size() == 0 ? "nothing is saved yet, so starting afresh"
                                          : "resuming from " + counted(journal_->size(), "saved record"));
  });
  if (world_.any(journal_ && journal_->has_former_settings())) {
    console_.note(
        "the checkpoint is from an earlier les, so the run keeps the alpha grid and folds that it began "
        "with");
    study.plan.conventions = tuning::Conventions::kFirst;
    current = settings;
  }
  provenance_.settings = current.text();
  farm_ = std::make_unique<farm::Farm>(
      world_, team_, journal_.get(), [this](const farm::Progress& progress) { console_.show(progress); },
      &stop_rule_);
  return *farm_;
}

void Job::finish(Index unconverged, const std::function<void(const results::Provenance&)>& write) {
  provenance_.unconverged = unconverged;
  on_first_rank([&] {
    write(provenance_);
    journal_->remove();
  });
}

ExitStatus Job::finish_study(results::StudyFile& study) {
  finish(study.result.unconverged, [&](const results::Provenance& provenance) {
    study.provenance = provenance;
    results::write_study(output_, study);
  });
  on_first_rank([&] { console_.print(study_text(study)); });
  warn_of_replicates(console_, study.result);
  return conclude(console_, study.result.unconverged);
}

ExitStatus conclude(Console& console, Index unconverged) {
  if (unconverged == 0) return ExitStatus::kDone;
  console.warn(
      fmt::format("{} did not converge to the tolerance; the result is written. Unless another warning gives "
                  "the cause, raise --max-rounds, --tol or "
                  "--lambda-min-ratio",
                  counted(unconverged, "fit")));
  return ExitStatus::kUnconverged;
}

}  // namespace les::cli
