#include "les/parallel/petsc_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <petscviewer.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "les/parallel/error.hpp"
#include "les/parallel/krylov.hpp"
#include "les/parallel/runtime.hpp"

namespace les::parallel {
namespace {

struct OptionSource {
  enum class Kind : std::uint8_t { kWords, kText, kYaml, kFile };
  Kind kind = Kind::kWords;
  std::string place;
  std::vector<std::string> contents;  ///< the words, or one text or path

  template <class Archive>
  void fields(Archive& archive) {
    archive(kind, place, contents);
  }
};

// Each overrides those after it.
std::vector<OptionSource> option_sources(const std::vector<std::string>& words) {
  using Kind = OptionSource::Kind;
  std::vector<OptionSource> sources;
  if (!words.empty()) sources.push_back({Kind::kWords, "after --", words});
  for (const auto& [kind, name] :
       {std::pair(Kind::kYaml, "PETSC_OPTIONS_YAML"), std::pair(Kind::kText, "PETSC_OPTIONS")}) {
    if (const char* text = std::getenv(name); text != nullptr && *text != 0)
      sources.push_back({kind, fmt::format("in {}", name), {text}});
  }
  if (std::ranges::count(words, "-skip_petscrc") > 0) return sources;
  std::vector<std::string> paths{"./petscrc", "./.petscrc"};
  if (const char* home = std::getenv("HOME")) paths.push_back(fmt::format("{}/.petscrc", home));
  for (const std::string& path : paths) {
    if (access(path.c_str(), R_OK) == 0) sources.push_back({Kind::kFile, "in " + path, {path}});
  }
  return sources;
}

struct GivenOption {
  std::string name;
  std::string value;
};

// Collective over all ranks, since PETSc reads a file on the first and sends it to the others.
std::vector<GivenOption> options_in(OptionSource source) {
  PetscOptions options = nullptr;
  check_petsc(PetscOptionsCreate(&options));
  std::vector<char*> words;
  words.reserve(source.contents.size());
  for (std::string& word : source.contents) words.push_back(word.data());
  switch (source.kind) {
    case OptionSource::Kind::kWords:
      check_petsc(PetscOptionsInsertArgs(options, static_cast<int>(words.size()), words.data()));
      break;
    case OptionSource::Kind::kText:
      check_petsc(PetscOptionsInsertString(options, words[0]));
      break;
    case OptionSource::Kind::kYaml:
      check_petsc(PetscOptionsInsertStringYAML(options, words[0]));
      break;
    case OptionSource::Kind::kFile:
      check_petsc(PetscOptionsInsertFile(PETSC_COMM_WORLD, options, words[0], PETSC_FALSE));
  }
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  check_petsc(PetscOptionsLeftGet(options, &count, &names, &values));
  std::vector<GivenOption> given;
  given.reserve(count);
  for (PetscInt k = 0; k < count; ++k)
    given.push_back(
        {fmt::format("-{}", names[k]), values[k] != nullptr ? fmt::format(" {}", values[k]) : ""});
  check_petsc(PetscOptionsLeftRestore(options, &count, &names, &values));
  check_petsc(PetscOptionsDestroy(&options));
  return given;
}

// Later versions open it as they start.
void try_log_viewer() {
#if PETSC_VERSION_LT(3, 20, 0)
  PetscViewer viewer = nullptr;
  PetscViewerFormat format = PETSC_VIEWER_DEFAULT;
  PetscBool is_asked_for = PETSC_FALSE;
  check_petsc(
      PetscOptionsGetViewer(PETSC_COMM_SELF, nullptr, nullptr, "-log_view", &viewer, &format, &is_asked_for));
  check_petsc(PetscViewerDestroy(&viewer));
#endif
}

}  // namespace

std::string petsc_option_places(const std::vector<std::string>& words) {
  std::vector<std::string> places;
  for (const OptionSource& source : option_sources(words)) places.push_back(source.place);
  return fmt::format("{}", fmt::join(places, " or "));
}

void check_petsc_options(const std::vector<std::string>& words) {
  const Team world = Team::world();
  PetscInt n_unread = 0;
  check_petsc(PetscOptionsAllUsed(nullptr, &n_unread));
  const auto trial = [&] {
    return world.from_root([&] {
      return petsc_complaint([&] {
        try_log_viewer();
        if (n_unread == 0) return;  // a trial solve would only blur -log_view's counts
        for (const char* prefix : {"", "df_"}) try_krylov_options(prefix);
      });
    });
  };
  const std::string complaint = trial();
  if (complaint.empty()) return;
  // PETSc seldom names the option. It is the one without which the complaint changes.
  for (const OptionSource& source : world.from_root([&] { return option_sources(words); })) {
    for (const GivenOption& option : options_in(source)) {
      check_petsc(PetscOptionsClearValue(nullptr, option.name.c_str()));
      if (trial() == complaint) continue;
      throw InputError(
          fmt::format("PETSc cannot follow {}{}, one of its options {}: {}; correct it, or leave it out",
                      option.name, option.value, source.place, complaint));
    }
  }
  throw InputError(
      fmt::format("PETSc cannot follow its options {}: {}", petsc_option_places(words), complaint));
}

bool is_petsc_option(const std::string& word) {
  PetscBool is_name = PETSC_FALSE;
  check_petsc(PetscOptionsValidKey(word.c_str(), &is_name));
  return is_name == PETSC_TRUE;
}

std::vector<std::string> unused_petsc_options(const std::vector<std::string>& words) {
  constexpr std::array kReadAtTheEnd{"-options_left", "-options_view", "-citations", "-get_total_flops",
                                     "-objects_dump"};
  std::vector<std::string> unused;
  for (const GivenOption& option : options_in({OptionSource::Kind::kWords, "", words})) {
    PetscBool is_used = PETSC_FALSE;
    check_petsc(PetscOptionsUsed(nullptr, option.name.c_str() + 1, &is_used));
    if (is_used == PETSC_FALSE && std::ranges::count(kReadAtTheEnd, option.name) == 0)
      unused.push_back(option.name);
  }
  return unused;
}

}  // namespace les::parallel
