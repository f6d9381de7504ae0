#include "les/files/output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <utility>

#include "les/parallel/error.hpp"

namespace les::files {
namespace {

[[noreturn]] void refuse_output(const std::string& path, const std::string& reason) {
  throw InputError(fmt::format("cannot write '{}': {}; choose another output with -o", path, reason));
}

/// Unlike canonical(), this also follows a link whose target does not exist yet.
std::filesystem::path follow_links(std::filesystem::path path) {
  constexpr int kMostLinks = 40;
  for (int step = 0; step < kMostLinks; ++step) {
    std::error_code not_a_link;
    const std::filesystem::path next = std::filesystem::read_symlink(path, not_a_link);
    if (not_a_link) break;
    path = path.parent_path() / next;
  }
  return path;
}

/// Makes a rename survive a power cut. Some file systems cannot, which is no reason to fail.
void flush_directory(const std::filesystem::path& directory) {
  const int descriptor = open(directory.empty() ? "." : directory.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

}  // namespace

void check_output(const std::string& path, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    std::error_code absent;
    if (std::filesystem::equivalent(path, input, absent)) {
      refuse_output(path, fmt::format("it is the input file '{}'", input));
    }
  }
  const OutputFile trial(path);
}

OutputFile::OutputFile(std::string path) : path_(std::move(path)), target_(follow_links(path_)) {
  struct stat existing {};
  const bool exists = stat(path_.c_str(), &existing) == 0;
  if (!exists && (errno != ENOENT || path_.empty())) refuse_output(path_, std::strerror(errno));
  if (exists && !S_ISREG(existing.st_mode)) {
    refuse_output(path_, S_ISDIR(existing.st_mode) ? "it is a directory" : "it is not a regular file");
  }
  if (exists && access(path_.c_str(), W_OK) != 0) refuse_output(path_, "it is write-protected");
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size then fails the write, as a full disk does

  constexpr std::size_t kKeptOfName = 200;  // leaves room for the suffix within NAME_MAX
  const std::filesystem::path target(target_);
  const std::string stem = target.parent_path() / ("." + target.filename().string().substr(0, kKeptOfName));
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    temporary_ = fmt::format("{}.{}-{}.tmp", stem, getpid(), attempt);
    descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST) {
      refuse_output(path_, errno == ENOENT ? "its directory does not exist" : std::strerror(errno));
    }
  }
  if (exists) fchmod(descriptor_, existing.st_mode & 0777U);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!committed_) unlink(temporary_.c_str());
}

void OutputFile::fail() const {
  throw Error(ExitStatus::kFailed,
              fmt::format("{} could not be written ({}); check the free space and your quota", path_,
                          std::strerror(errno)));
}

void OutputFile::append(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::commit() {
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  committed_ = true;
  flush_directory(std::filesystem::path(target_).parent_path());
}

}  // namespace les::files
