#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace les::files {

/// Throws InputError unless `path` can be written and is none of `inputs`, under any name or link. Leaves
/// nothing behind. Call it before long work, on the rank that will write.
void check_output(const std::string& path, const std::vector<std::string>& inputs);

/// A file that replaces `path` complete or not at all: write to temporary(), then commit().
/// A symbolic link is written through, and a replaced file's permissions are kept. Not collective.
class OutputFile {
 public:
  /// Throws InputError when the file cannot be made.
  explicit OutputFile(std::string path);
  /// Removes the temporary file, unless it was committed.
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] const std::string& path() const { return path_; }
  /// An existing file in the same directory, at first empty.
  [[nodiscard]] const std::string& temporary() const { return temporary_; }
  /// For plain files. Unbuffered, so hand it large pieces.
  void append(std::string_view bytes) const;
  /// Flushes to the disk and renames. Whoever else wrote to temporary() must have closed it.
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;  ///< path_, with links followed
  std::string temporary_;
  int descriptor_ = -1;
  bool committed_ = false;
};

}  // namespace les::files
