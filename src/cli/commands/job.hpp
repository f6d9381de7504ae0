#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "les/farm/farm.hpp"
#include "les/results/journal.hpp"
#include "les/results/study_file.hpp"
#include "les/study/workload.hpp"
#include "options/options.hpp"
#include "options/settings.hpp"

namespace les::cli {

/// What fit, splits and simulate share: teams, a farm with its checkpoint, and a result that ends it.
/// Every call but the accessors is collective over all ranks, and they come in this order.
class Job {
 public:
  /// Checks the output against `inputs` and the files that other options name.
  Job(const Arguments& arguments, Console& console, std::vector<std::string> inputs);

  void form_teams(const study::Workload& work);
  /// Forms the teams once the data's size is known, reads it, and gives `study` its group weights.
  input::LoadedData load(const input::ReadOptions& options, study::Workload work, study::Study& study);

  /// Opens the checkpoint, and refuses one that was saved under other settings. `study` takes on the
  /// conventions that it was saved under.
  farm::TaskRunner& start(SettingsText settings, std::uint64_t input_fingerprint, study::Study& study);

  /// `write` runs on the first rank and writes the result. The checkpoint goes once it has succeeded.
  void finish(Index unconverged, const std::function<void(const results::Provenance&)>& write);

  /// The same for a study, which it then prints.
  ExitStatus finish_study(results::StudyFile& study);

  [[nodiscard]] const parallel::Team& world() const { return world_; }
  [[nodiscard]] const parallel::Team& team() const { return team_; }
  [[nodiscard]] const std::string& output() const { return output_; }

 private:
  const Arguments& arguments_;
  Console& console_;
  parallel::Team world_ = parallel::Team::world();
  parallel::Team team_ = world_;
  int requested_team_size_;
  farm::MemoryBudget budget_ = farm::memory_budget(world_);
  std::string output_;
  bool has_weightless_rows_ = false;
  results::Provenance provenance_;
  farm::StopRule stop_rule_;
  std::unique_ptr<results::Journal> journal_;
  std::unique_ptr<farm::Farm> farm_;
};

/// Warns when some fits missed the tolerance, and gives the exit status that follows.
ExitStatus conclude(Console& console, Index unconverged);

}  // namespace les::cli
