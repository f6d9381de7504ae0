#include <algorithm>

#include "commands/job.hpp"
#include "les/study/simulation.hpp"
#include "options/design_options.hpp"

namespace les::cli {
namespace {

constexpr std::string_view kSimulationRules = "holdout,bic";

study::Workload simulation_workload(const std::vector<study::Scenario>& designs, const study::Study& study) {
  study::Workload work;
  for (const study::Scenario& design : designs) {
    work.rows = std::max(work.rows, design.n * (study::needs_tuning_set(study) ? 2 : 1));
    work.columns = std::max(work.columns, design.covariance.size());
    work.largest_group = std::max(work.largest_group, std::ranges::max(design.group_sizes));
  }
  work.tasks = std::ssize(study.shard.replicates(study.replicates)) * std::ssize(designs);
  work.replicates = true;
  return work;
}

ExitStatus run_simulate(const Arguments& arguments, Console& console) {
  study::Study study = read_methods(arguments, console, kPaperPenalties, kSimulationRules);
  study.replicates = arguments.integer("replicates", 1000, 1, kMostReplicates);
  study.shard = read_shard(arguments);
  SettingsText settings("simulate", study);
  settings.add("replicates", std::to_string(study.replicates));
  const std::size_t before_designs = settings.text().size();
  const std::vector<study::Scenario> designs = read_designs(arguments, settings);
  const std::uint64_t fingerprint = hash_text(settings.text().substr(before_designs));

  Job job(arguments, console, {});
  job.form_teams(simulation_workload(designs, study));
  results::StudyFile file;
  file.result = study::run_simulation(job.team(), designs, study, job.start(settings, fingerprint, study));
  for (const study::Scenario& design : designs) {
    file.designs.push_back({design.name, design.n, design.sigma(), design.group_sizes, design.coefficients});
  }
  return job.finish_study(file);
}

}  // namespace

Command simulate_command() {
  return {"simulate",
          "compare methods on simulated data (the paper's Table 1)",
          {},
          {design_options(), path_options(kPaperPenalties, {}), tuning_options(kSimulationRules, {}),
           run_options(true), general_options()},
          "  mpirun -n 8 les simulate -o table1.h5\n"
          "  les simulate --example 1,3 --replicates 100 --penalty les,adaptive-les -o quick.h5\n"
          "  les simulate --n 100 --group-sizes 10x200 --covariance ar1:10:0.5x200 --coefficients 1x5 -o "
          "wide.h5\n"
          "  les simulate --config inputs/wide-design.cfg -o wide.h5\n",
          run_simulate};
}

}  // namespace les::cli
