#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "les/farm/checkpoints.hpp"

namespace les::results {

/// Where the work towards `output` is saved.
std::string checkpoint_path(const std::string& output);

/// Checkpoints in one file that only grows, by checksummed frames. Wherever a write is cut off, the frames
/// before it stay good. docs/results.md gives the layout. Not collective.
class Journal final : public farm::Checkpoints {
 public:
  using Notify = std::function<void(const std::string&)>;

  /// With `resume`, takes up what `path` holds, and throws InputError if that was saved under other
  /// `settings`. Otherwise it is set aside until this run succeeds. `former_settings` are those that an
  /// earlier release gave the same command.
  Journal(std::string path, const std::string& settings, bool resume, const Notify& warn,
          const std::string& former_settings = {});
  ~Journal() override;
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;

  std::vector<farm::SavedTask> take(const std::string& stage) override;
  [[nodiscard]] bool holds(const std::string& stage) const override { return saved_.contains(stage); }
  void append(const farm::SavedTask& entry) override;

  /// How many records it holds, finished or partial.
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool has_former_settings() const { return has_former_settings_; }
  /// For when the result is safely written.
  void remove();

 private:
  class File;

  std::optional<std::string> load();
  void append_frame(const std::string& payload);

  std::string path_;
  std::unique_ptr<File> file_;
  std::map<std::string, std::map<Index, farm::SavedTask>> saved_;  // the newest of each stage and task
  bool has_former_settings_ = false;
  Index size_ = 0;
  Index end_ = 0;  // of the last whole frame
  std::chrono::steady_clock::time_point last_sync_ = std::chrono::steady_clock::now();
};

}  // namespace les::results
