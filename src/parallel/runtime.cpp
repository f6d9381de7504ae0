#include "les/parallel/runtime.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <petscsys.h>
#include <unistd.h>

#include <stdexcept>
#include <utility>

#include "les/parallel/error.hpp"
#include "les/parallel/launch.hpp"
#include "les/parallel/petsc_options.hpp"
#include "les/parallel/phase.hpp"
#include "les/parallel/team.hpp"

extern "C" [[gnu::weak]] void openblas_set_num_threads(int);

namespace les::parallel {
namespace {

std::string& last_reason() {
  static std::string reason;
  return reason;
}

// In place of PETSc's page of traceback.
PetscErrorCode keep_reason(MPI_Comm /*comm*/, int /*line*/, const char* /*function*/, const char* /*file*/,
                           PetscErrorCode code, PetscErrorType type, const char* message, void* /*context*/) {
  if (type == PETSC_ERROR_INITIAL && message != nullptr) last_reason() = message;
  return code;
}

std::string take_reason(int code) {
  std::string reason = std::exchange(last_reason(), {});
  reason.erase(reason.find_last_not_of(" .\n") + 1);
  return reason.empty() ? fmt::format("error code {}", code) : reason;
}

class PetscFailure : public std::runtime_error {
 public:
  static constexpr std::string_view kLead = "PETSc failed: ";
  explicit PetscFailure(const std::string& why) : std::runtime_error(std::string(kLead) + why) {}
  [[nodiscard]] std::string reason() const { return what() + kLead.size(); }
};

// PETSc takes its stream from `stdout` as it starts, and prints to it before another can be named.
template <class Call>
int with_stdout(std::FILE* stream, Call call) {
  std::FILE* const own = std::exchange(stdout, stream);
  const int code = call();
  stdout = own;
  return code;
}

/// Drops what is written to a stream while it lives.
class Silence {
 public:
  explicit Silence(std::FILE* stream) : stream_(stream), saved_(dup(fileno(stream))) {
    const int sink = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (sink < 0) return;
    if (saved_ >= 0) point_at(sink);
    close(sink);
  }
  ~Silence() {
    if (saved_ < 0) return;
    point_at(saved_);
    close(saved_);
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;

 private:
  void point_at(int descriptor) {
    static_cast<void>(std::fflush(stream_));
    dup2(descriptor, fileno(stream_));
  }

  std::FILE* stream_;
  int saved_;
};

}  // namespace

Runtime::Runtime(std::vector<std::string> petsc_options, std::FILE* petsc_output)
    : arguments_(std::move(petsc_options)), output_(petsc_output) {
  prepare_launch();
  // Ranks are the parallelism, and threads would make sums depend on the machine.
  if (openblas_set_num_threads != nullptr) openblas_set_num_threads(1);
  const std::string places = petsc_option_places(arguments_);
  arguments_.insert(arguments_.begin(), {"les", "-no_signal_handler", "true"});
  for (auto& argument : arguments_) pointers_.push_back(argument.data());
  pointers_.push_back(nullptr);
  int count = static_cast<int>(arguments_.size());
  char** values = pointers_.data();
  check_petsc(PetscPushErrorHandler(keep_reason, nullptr));
  const int code = with_stdout(output_, [&] { return PetscInitialize(&count, &values, nullptr, nullptr); });
  if (code != 0 && !places.empty()) {
    throw InputError(
        fmt::format("PETSc cannot start with its options {}: {}; correct them, or leave them out", places,
                    take_reason(code)));
  }
  check_petsc(code);
  check_launch(Team::world().size());
  Phase::register_all();
}

Runtime::~Runtime() {
  if (const int code = with_stdout(output_, PetscFinalize); code != 0)
    static_cast<void>(
        std::fprintf(stderr, "les: warning: PETSc did not finish: %s\n", last_reason().c_str()));
}

void check_petsc(int code) {
  if (code != 0) throw PetscFailure(take_reason(code));
}

std::string petsc_complaint(const std::function<void()>& work) {
  const Silence silence(PETSC_STDOUT);
  check_petsc(PetscPushErrorHandler(keep_reason, nullptr));  // over any that the options asked for
  std::string complaint;
  try {
    work();
  } catch (const PetscFailure& failure) {
    complaint = failure.reason();
  }
  check_petsc(PetscPopErrorHandler());
  return complaint;
}

}  // namespace les::parallel
