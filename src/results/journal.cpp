#include "les/results/journal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <bit>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <thread>

#include "les/farm/stopping.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/error.hpp"
#include "les/results/provenance.hpp"

namespace les::results {
namespace {

static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

constexpr std::string_view kJournalFamily = "les checkpoint ";
constexpr std::string_view kJournalMagic = "les checkpoint 1\n";
constexpr Index kFrameHeadBytes = 12;

std::uint32_t checksum_of(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

struct FrameHead {
  Index length = 0;
  std::uint32_t checksum = 0;

  template <class Archive>
  void fields(Archive& archive) {
    archive(length, checksum);
  }
};

std::string set_aside_path(const std::string& path, Index earlier) {
  return earlier == 0 ? path + ".old" : fmt::format("{}.old{}", path, earlier + 1);
}

}  // namespace

/// The open file, locked against other runs.
class Journal::File {
 public:
  explicit File(std::string path) : path_(std::move(path)) {
    // The ranks of a killed run can outlive their launcher by a few seconds.
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(10);
    while (!try_to_own()) {
      close(descriptor_);
      if (std::chrono::steady_clock::now() > deadline) {
        throw InputError(
            fmt::format("another run is using {}; wait for it, or choose another output", path_));
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }
  ~File() { close(descriptor_); }
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  [[nodiscard]] Index size() const { return lseek(descriptor_, 0, SEEK_END); }

  /// Shorter than `count` at the end of the file.
  [[nodiscard]] std::string read(Index offset, Index count) const {
    std::string bytes(std::min(count, size() - offset), '\0');
    for (Index done = 0; done < std::ssize(bytes);) {
      const ssize_t got = pread(descriptor_, bytes.data() + done, bytes.size() - done, offset + done);
      if (got <= 0) throw InputError(fmt::format("cannot read {}: {}", path_, std::strerror(errno)));
      done += got;
    }
    return bytes;
  }

  /// Nothing when the frame is cut short or damaged.
  [[nodiscard]] std::optional<std::string> read_frame(Index offset) const {
    if (offset + kFrameHeadBytes > size()) return std::nullopt;
    const auto head = parallel::unpack<FrameHead>(read(offset, kFrameHeadBytes));
    if (head.length <= 0 || head.length > size() - offset - kFrameHeadBytes) return std::nullopt;
    std::string payload = read(offset + kFrameHeadBytes, head.length);
    if (checksum_of(payload) != head.checksum) return std::nullopt;
    return payload;
  }

  void write(Index offset, std::string_view bytes) const {
    for (Index done = 0; done < std::ssize(bytes);) {
      const ssize_t written = pwrite(descriptor_, bytes.data() + done, bytes.size() - done, offset + done);
      check(written >= 0 || errno == EINTR);
      done += std::max<ssize_t>(written, 0);
    }
  }
  void truncate(Index length) const { check(ftruncate(descriptor_, length) == 0); }
  void sync() const { check(fdatasync(descriptor_) == 0 || errno == EINVAL); }

 private:
  // A file system without locks is no reason to fail. The last owner may have removed the file meanwhile.
  bool try_to_own() {
    descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    check(descriptor_ >= 0);
    if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return false;
    struct stat held {};
    struct stat named {};
    return fstat(descriptor_, &held) == 0 && stat(path_.c_str(), &named) == 0 && held.st_ino == named.st_ino;
  }

  void check(bool succeeded) const {
    if (succeeded) return;
    throw Error(ExitStatus::kFailed,
                fmt::format("cannot save progress to {} ({}); make room, then run again with --resume", path_,
                            std::strerror(errno)));
  }

  std::string path_;
  int descriptor_ = -1;
};

std::string checkpoint_path(const std::string& output) {
  constexpr std::size_t kLongestName = 230;  // leaves room for the suffixes within NAME_MAX
  std::filesystem::path path(output);
  const std::string name = path.filename();
  if (name.size() > kLongestName) {
    path.replace_filename(fmt::format("{}{:08x}", name.substr(0, kLongestName), checksum_of(name)));
  }
  return path.string() + ".checkpoint";
}

Journal::Journal(std::string path, const std::string& settings, bool resume, const Notify& warn,
                 const std::string& former_settings)
    : path_(std::move(path)), file_(std::make_unique<File>(path_)) {
  const std::string first_line = file_->read(0, std::ssize(kJournalMagic));
  if (resume && first_line.starts_with(kJournalFamily) && !kJournalMagic.starts_with(first_line)) {
    throw InputError(
        fmt::format("{} is from another version of les; use that, or leave out --resume", path_));
  }
  const std::optional<std::string> saved_settings = first_line == kJournalMagic ? load() : std::nullopt;
  if (resume && saved_settings) {
    const std::string difference = settings_difference(settings, *saved_settings);
    has_former_settings_ =
        !difference.empty() && settings_difference(former_settings, *saved_settings).empty();
    if (!difference.empty() && !has_former_settings_) {
      throw InputError(fmt::format(
          "cannot resume from {}: this run has {}; repeat the first command, or leave out --resume to start "
          "afresh",
          path_, difference));
    }
    file_->truncate(end_);
    return;
  }

  if (size_ > 0 || !kJournalMagic.starts_with(first_line)) {
    Index earlier = 0;
    while (std::filesystem::exists(set_aside_path(path_, earlier))) ++earlier;
    std::filesystem::rename(path_, set_aside_path(path_, earlier));
    file_ = std::make_unique<File>(path_);
    warn(fmt::format("starting afresh, since {}; {} is kept as {} until this run succeeds",
                     resume ? "the checkpoint is unreadable" : "--resume was not given", path_,
                     set_aside_path(path_, earlier)));
  }
  saved_.clear();
  size_ = 0;
  end_ = std::ssize(kJournalMagic);
  file_->truncate(0);
  file_->write(0, kJournalMagic);
  append_frame(settings);
}

Journal::~Journal() {
  if (file_ && size_ == 0 && !farm::stop_requested()) unlink(path_.c_str());
}

/// Reads every good frame, and returns the settings in the first.
std::optional<std::string> Journal::load() {
  std::optional<std::string> settings;
  end_ = std::ssize(kJournalMagic);
  while (const std::optional<std::string> payload = file_->read_frame(end_)) {
    end_ += kFrameHeadBytes + std::ssize(*payload);
    if (!settings) {
      settings = payload;
      continue;
    }
    const auto entry = parallel::unpack<farm::SavedTask>(*payload);
    if (saved_[entry.stage].insert_or_assign(entry.task, entry).second) ++size_;
  }
  return settings;
}

std::vector<farm::SavedTask> Journal::take(const std::string& stage) {
  std::vector<farm::SavedTask> entries;
  for (auto& [task, entry] : saved_[stage]) entries.push_back(std::move(entry));
  saved_.erase(stage);
  return entries;
}

void Journal::append_frame(const std::string& payload) {
  file_->write(end_, parallel::pack(FrameHead{std::ssize(payload), checksum_of(payload)}));
  file_->write(end_ + kFrameHeadBytes, payload);
  end_ += kFrameHeadBytes + std::ssize(payload);
}

void Journal::append(const farm::SavedTask& entry) {
  // A written frame outlives the process. Only the node's failure calls for a flush, so one is seldom paid
  // for.
  constexpr std::chrono::seconds kSyncInterval{30};
  append_frame(parallel::pack(entry));
  ++size_;
  if (std::chrono::steady_clock::now() - last_sync_ < kSyncInterval) return;
  file_->sync();
  last_sync_ = std::chrono::steady_clock::now();
}

void Journal::remove() {
  unlink(path_.c_str());
  Index earlier = 0;
  while (unlink(set_aside_path(path_, earlier).c_str()) == 0) ++earlier;
  file_.reset();
}

}  // namespace les::results
