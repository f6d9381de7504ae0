#include "job.hpp"
#include "report.hpp"

namespace les::cli {
namespace {

ExitStatus run_merge(const Arguments& arguments, Console& console) {
  const std::string output = checked_output(arguments, arguments.operands());
  Index unconverged = 0;
  on_first_rank([&] {
    results::StudyFile whole = results::merge_shards(arguments.operands());
    whole.provenance.command = arguments.command_line();
    results::write_study(output, whole);
    console.print(study_text(whole));
    warn_of_replicates(console, whole.result);
    unconverged = whole.result.unconverged;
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
