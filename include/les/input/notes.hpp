#pragma once

#include <string>
#include <utility>
#include <vector>

#include "les/input/read_dataset.hpp"

namespace les::input {

/// Sentences for the user, held back until reading has succeeded.
class Notes {
 public:
  /// What was assumed or skipped.
  void push_back(std::string sentence) { warn_if(false, std::move(sentence)); }
  /// What is suspicious.
  void warn(std::string sentence) { warn_if(true, std::move(sentence)); }
  /// A warning when `suspicious`, and a note otherwise.
  void warn_if(bool suspicious, std::string sentence) { held_.emplace_back(suspicious, std::move(sentence)); }

  void tell(const Reporter& reporter) const {
    for (const auto& [suspicious, sentence] : held_) {
      const Notify& say = suspicious ? reporter.warn : reporter.note;
      if (say) say(sentence);
    }
  }

 private:
  std::vector<std::pair<bool, std::string>> held_;
};

inline void note_assumed_encoding(const std::string& path, Notes& notes) {
  notes.push_back(path + " is not UTF-8, so its text was read as Windows-1252; --encoding names another");
}

}  // namespace les::input
