#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace les::input {

/// Takes a sentence for the user.
using Notify = std::function<void(const std::string&)>;
/// Takes what is being done, and how much of it is done, up to 1.
using ShowFraction = std::function<void(const std::string&, double)>;

/// How a reader speaks to the user. Each part may be empty, and is called on the root rank only.
struct Reporter {
  Notify note = nullptr;  ///< what was assumed or skipped
  Notify warn = nullptr;  ///< what is suspicious
  ShowFraction progress = nullptr;
};

/// Sentences for the user, held back until reading has succeeded.
class Notes {
 public:
  /// What was assumed or skipped.
  void push_back(std::string sentence) { warn_if(false, std::move(sentence)); }
  /// What is suspicious.
  void warn(std::string sentence) { warn_if(true, std::move(sentence)); }
  /// A warning when `suspicious`, and a note otherwise.
  void warn_if(bool suspicious, std::string sentence) {
    std::pair said(suspicious, std::move(sentence));
    if (std::ranges::find(held_, said) == held_.end()) held_.push_back(std::move(said));
  }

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
