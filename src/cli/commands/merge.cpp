#include "commands/job.hpp"
#include "printing/report.hpp"
#include "printing/stability_report.hpp"

namespace les::cli {
namespace {

/// These two return how many fits did not converge.
Index merge_study(const Arguments& arguments, const std::string& output, Console& console) {
  results::StudyFile whole = results::merge_shards(arguments.operands());
  whole.provenance.command = arguments.command_line();
  results::write_study(output, whole);
  console.print(study_text(whole));
  warn_of_replicates(console, whole.result);
  return whole.result.unconverged;
}

Index merge_stability(const Arguments& arguments, const std::string& output, Console& console) {
  results::StabilityFile whole = results::merge_stability_shards(arguments.operands());
  whole.provenance.command = arguments.command_line();
  results::write_stability(output, whole);
  console.print(stability_text(whole));
  for (const std::string& sentence : whole.result.advice()) console.warn(sentence);
  return whole.result.unconverged;
}

ExitStatus run_merge(const Arguments& arguments, Console& console) {
  const std::string output = checked_output(arguments, arguments.operands());
  Index unconverged = 0;
  on_first_rank([&] {
    const bool is_stability = results::read_provenance(arguments.operands().front()).kind == "stability";
    unconverged = (is_stability ? merge_stability : merge_study)(arguments, output, console);
  });
  return conclude(console, parallel::Team::world().sum(unconverged));
}

}  // namespace

Command merge_command() {
  return {"merge",
          "join the shards of a job array",
          {"PART..."},
          {{"Output", {{"output", "RESULT.h5", "the whole study"}}}, general_options()},
          "  les merge part-*.h5 -o splits.h5\n",
          run_merge};
}

}  // namespace les::cli
