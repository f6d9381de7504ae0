#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "les/study/study.hpp"

namespace les::cli {

/// All that shapes a run's numbers, in one spelling. Two runs may share work exactly when theirs are equal.
class SettingsText {
 public:
  /// Starts with the methods of `study`.
  SettingsText(std::string_view command, const study::Study& study);

  /// An empty value is the default and is left out, so that a later release can add options. A long one is
  /// replaced by its hash.
  void add(std::string_view name, const std::string& value);
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string text_;
};

std::string hexadecimal(std::uint64_t fingerprint);
/// FNV-1a.
std::uint64_t hash_text(std::string_view text);

}  // namespace les::cli
