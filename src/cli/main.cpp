#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>

#include "les/farm/stopping.hpp"
#include "les/parallel/petsc_options.hpp"
#include "les/parallel/runtime.hpp"
#include "options/arguments.hpp"
#include "options/syntax.hpp"
#include "printing/console.hpp"
#include "printing/text.hpp"

namespace les::cli {
namespace {

using Words = std::vector<std::string>;

std::string overview(const std::vector<Command>& commands) {
  std::string text =
      "Usage: les COMMAND [OPTIONS] [-- PETSC_OPTIONS]\n\n"
      "Group variable selection with the Log-Exp-Sum penalty. Runs alone, under mpirun or under srun.\n\n"
      "Commands:\n";
  for (const Command& command : commands) text += fmt::format("  {:<11}{}\n", command.name, command.summary);
  return text +
         "\nExamples:\n"
         "  les fit inputs/birthwt.csv --groups inputs/birthwt.groups.csv -o birthwt.h5\n"
         "  les predict birthwt.h5 inputs/birthwt.csv\n"
         "  mpirun -n 8 les simulate -o table1.h5\n\n"
         "`les COMMAND --help` lists a command's options, and `les --version` prints the version.\n"
         "Exit status: 0 done; 2 bad usage or input; 3 written, but some fit missed its tolerance;\n"
         "75 stopped on a signal with progress saved; 1 anything else.\n";
}

const Command* find_command(const std::vector<Command>& commands, const Words& words) {
  const auto found = std::ranges::find(commands, words.empty() ? "" : words.front(), &Command::name);
  return found == commands.end() ? nullptr : &*found;
}

[[noreturn]] void refuse_command(const std::vector<Command>& commands, const Words& words) {
  std::vector<std::string_view> names;
  names.reserve(commands.size());
  for (const Command& command : commands) names.push_back(command.name);
  const std::string usage =
      fmt::format("; the usage is `les {} ...`, and `les --help` says more", fmt::join(names, "|"));
  if (words.empty()) throw InputError("no command is given" + usage);
  const std::string guess = suggestion(words.front(), names, "les ");
  throw InputError(fmt::format("'{}' is not a command{}", words.front(), guess.empty() ? usage : guess));
}

ExitStatus dispatch(const std::vector<Command>& commands, Words words, Console& console) {
  if (!words.empty() && words.front() == "help") {
    words.erase(words.begin());
    words.emplace_back("--help");
  }
  const Command* command = find_command(commands, words);
  const auto asks = [&](const char* word) { return std::ranges::count(words, word) > 0; };
  if (asks("--help") || asks("-h") || asks("--version")) {
    const std::string help = command != nullptr ? help_text(*command) : overview(commands);
    on_first_rank([&] { console.print(asks("--version") ? "les " LES_VERSION "\n" : help); });
    return ExitStatus::kDone;
  }
  if (command == nullptr) refuse_command(commands, words);
  const Arguments arguments(*command, {words.begin() + 1, words.end()});
  console.set_quiet(arguments.has("quiet"));
  return command->run(arguments, console);
}

// Open MPI 4's mpirun takes our `--tune RULE` for its own option too, and has every rank look for a file
// RULE.
void undo_launcher_tune(const Words& words) {
  constexpr const char* kVariable = "OMPI_MCA_mca_base_envar_file_prefix";
  const char* files = std::getenv(kVariable);
  const auto option = std::ranges::find(words, "--tune");
  if (files != nullptr && words.end() - option > 1 && option[1] == files) unsetenv(kVariable);
}

// PETSc would pass over all of these in silence. Collective over all ranks.
void refuse_misplaced(const Command* command, const Words& petsc_words) {
  const Words unused = parallel::unused_petsc_options(petsc_words);
  bool may_be_value = false;
  for (const std::string& word : petsc_words) {
    const bool is_option = parallel::is_petsc_option(word);
    const bool is_ours =
        std::ranges::count(unused, word) > 0 &&
        (word == "-o" || word == "-q" || (command != nullptr && command->find(word.substr(1)) != nullptr));
    if (word.starts_with("--") || is_ours || !(is_option || may_be_value)) {
      throw InputError(
          fmt::format("'{}' follows --, where only PETSc's options go, such as -log_view; put the files and "
                      "options of les before --",
                      word));
    }
    may_be_value = is_option;
  }
}

// Not an error, and not before the end: what PETSc reads depends on its other options and on the work.
void warn_of_unused(const Words& petsc_words, Console& console) {
  const Words unused = parallel::unused_petsc_options(petsc_words);
  if (unused.empty()) return;
  console.warn(fmt::format("nothing used {} after --; check the spelling against PETSc's manual",
                           fmt::join(unused, ", ")));
}

ExitStatus run_program(const Words& all_words) {
  const auto divider = std::ranges::find(all_words, "--");
  const Words words(all_words.begin(), divider);
  const Words petsc_words(divider == all_words.end() ? divider : divider + 1, all_words.end());
  const std::vector<Command> commands{fit_command(),    predict_command(),  stability_command(),
                                      splits_command(), simulate_command(), merge_command(),
                                      import_command(), show_command()};
  const Command* command = find_command(commands, words);
  const bool fits = command != nullptr && command->find("resume") != nullptr;
  // Before MPI starts, which can take long enough for a signal to come.
  if (fits) farm::catch_stop_signals();
  std::signal(SIGPIPE, SIG_IGN);
  undo_launcher_tune(words);

  // Standard output may be a table for another program, unless a fit was itself given options for PETSc.
  const parallel::Runtime runtime(petsc_words, fits && !petsc_words.empty() ? stdout : stderr);
  const auto world = parallel::Team::world();
  const farm::FailureWatch watch(world);
  Console console(world.is_root());
  try {
    refuse_misplaced(command, petsc_words);
    // A ~/.petscrc that is meant for other programs is no reason to refuse a command that solves nothing.
    if (fits || !petsc_words.empty()) parallel::check_petsc_options(petsc_words);
    const ExitStatus status = dispatch(commands, words, console);
    warn_of_unused(petsc_words, console);
    return status;
  } catch (...) {
    const Error error = watch.settle(std::current_exception());
    if (error.status() == ExitStatus::kInterrupted) {
      console.note(error.what());
    } else {
      console.error(error.what());
    }
    return error.status();
  }
}

}  // namespace
}  // namespace les::cli

int main(int argc, char** argv) {
  try {
    return static_cast<int>(les::cli::run_program({argv + 1, argv + argc}));
  } catch (const std::exception& error) {
    fmt::print(stderr, "les: error: {}\n", les::cli::printable(error.what()));  // MPI or PETSc did not start
    const auto* known = dynamic_cast<const les::Error*>(&error);
    return static_cast<int>(known != nullptr ? known->status() : les::ExitStatus::kFailed);
  }
}
