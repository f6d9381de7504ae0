#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "les/farm/farm.hpp"
#include "les/input/read_dataset.hpp"
#include "les/parallel/counted.hpp"

namespace les::cli {

/// Speaks for all ranks: on any but the first it does nothing.
class Console {
 public:
  explicit Console(bool speaks);

  void set_quiet(bool quiet) { quiet_ = quiet; }

  /// To standard output. Throws Error when that cannot be written.
  void print(std::string_view text);
  /// What the run is doing. --quiet hides it, and the progress.
  void status(std::string_view sentence);
  /// What was assumed or skipped in the input.
  void note(std::string_view sentence) { say("note: ", sentence); }
  void warn(std::string_view sentence) { say("warning: ", sentence); }
  void error(std::string_view sentence) { say("error: ", sentence); }
  /// For the readers' notes, warnings and progress.
  [[nodiscard]] input::Reporter notifier();

  /// A bar on a terminal; elsewhere lines that come ever more seldom.
  void show(const farm::Progress& progress);

  /// A note for when the work turns out to take minutes.
  void advise_if_slow(std::string sentence) { advice_ = std::move(sentence); }

 private:
  void say(std::string_view label, std::string_view sentence);
  void erase_bar();
  void show_reading(const std::string& stage, double fraction);
  /// Draws the present stage when that is due. `tally` follows the percentage.
  void draw(double fraction, const std::string& tally);

  /// Times are in seconds since the stage began.
  struct Timer {
    std::string stage;
    std::chrono::steady_clock::time_point start;
    int reports = 0;
    double base_time = 0;
    double base_fraction = 0;
    double next_shown = 0;
  };

  std::string advice_;
  bool speaks_;
  bool terminal_;
  bool quiet_ = false;
  bool bar_drawn_ = false;
  Timer timer_;
  std::optional<std::chrono::steady_clock::time_point> reading_since_;
};

/// Runs `work` on the first rank alone; its error reaches all. Collective over all ranks.
inline void on_first_rank(const std::function<void()>& work) {
  const auto world = parallel::Team::world();
  world.agree([&] {
    if (world.is_root()) work();
  });
}

/// Spells out control characters but for line ends, so that a name from a file cannot steer a terminal.
std::string printable(std::string_view text);

}  // namespace les::cli
