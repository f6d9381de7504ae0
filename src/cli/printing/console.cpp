#include "printing/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <utility>

#include "les/parallel/error.hpp"

namespace les::cli {
namespace {

// A log that cannot be written is no reason to stop the work.
void to_standard_error(const std::string& text) {
  static_cast<void>(std::fputs(text.c_str(), stderr));
}

std::string duration_text(double seconds) {
  const Index whole = std::llround(std::clamp(seconds, 1.0, 1e9));
  if (whole < 120) return fmt::format("{} s", whole);
  if (whole < 7200) return fmt::format("{} min", (whole + 30) / 60);
  return fmt::format("{} h {} min", whole / 3600, whole % 3600 / 60);
}

}  // namespace

std::string printable(std::string_view text) {
  std::string shown;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if ((byte < 0x20 && c != '\n') || byte == 0x7f) {
      shown += fmt::format("\\x{:02x}", byte);
    } else {
      shown += c;
    }
  }
  return shown;
}

Console::Console(bool speaks) : speaks_(speaks), terminal_(isatty(STDERR_FILENO) != 0) {}

void Console::print(std::string_view text) {
  if (!speaks_) return;
  erase_bar();
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) return;
  if (errno == EPIPE) return;  // the reader, such as head, has all that it wants
  throw Error(ExitStatus::kFailed, fmt::format("cannot write to standard output: {}", std::strerror(errno)));
}

void Console::status(std::string_view sentence) {
  if (!quiet_) say("", sentence);
}

void Console::say(std::string_view label, std::string_view sentence) {
  if (!speaks_) return;
  erase_bar();
  to_standard_error(fmt::format("les: {}{}\n", label, printable(sentence)));
}

void Console::erase_bar() {
  if (bar_drawn_) to_standard_error("\r\033[K");
  bar_drawn_ = false;
}

input::Reporter Console::notifier() {
  return {[this](const std::string& sentence) { note(sentence); },
          [this](const std::string& sentence) { warn(sentence); },
          [this](const std::string& stage, double fraction) { show_reading(printable(stage), fraction); }};
}

void Console::show_reading(const std::string& stage, double fraction) {
  if (!speaks_ || quiet_) return;
  const auto now = std::chrono::steady_clock::now();
  if (!reading_since_) reading_since_ = now;
  if (stage != timer_.stage) {
    // Text takes several passes, whose waits add up.
    const double waited = std::chrono::duration<double>(now - *reading_since_).count();
    timer_ = {stage, now, 0, 0, 0, std::max(0.25, 1 - waited)};
  }
  if (fraction < 1) return draw(fraction, "");
  erase_bar();
  timer_ = {};
}

void Console::show(const farm::Progress& progress) {
  if (!speaks_ || quiet_) return;
  if (progress.stage != timer_.stage)
    timer_ = {progress.stage, std::chrono::steady_clock::now(), 0, 0, 0, terminal_ ? 0.5 : 2};
  if (progress.finished == progress.tasks) return erase_bar();
  draw(progress.fraction, fmt::format(" ({} of {})", progress.finished, progress.tasks));
}

void Console::draw(double fraction, const std::string& tally) {
  const double elapsed =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - timer_.start).count();
  // The pace is taken from the second report on, since a resumed task starts with a leap.
  if (++timer_.reports <= 2) {
    timer_.base_time = elapsed;
    timer_.base_fraction = fraction;
  }
  const double gained = fraction - timer_.base_fraction;
  if (elapsed < timer_.next_shown || gained <= 0) return;

  const double left = (1 - fraction) * (elapsed - timer_.base_time) / gained;
  constexpr double kSlowSeconds = 120;
  if (!tally.empty() && elapsed + left > kSlowSeconds && !advice_.empty()) note(std::exchange(advice_, {}));
  const std::string words =
      fmt::format("{:.0f}%{}, about {} left", std::floor(100 * fraction), tally, duration_text(left));
  if (terminal_) {
    constexpr int kWidth = 20;
    const std::string filled(static_cast<int>(kWidth * std::clamp(fraction, 0.0, 1.0)), '#');
    to_standard_error(fmt::format("\r{} [{:<{}}] {}\033[K", timer_.stage, filled, kWidth, words));
    bar_drawn_ = true;
  } else {
    status(fmt::format("{}: {}", timer_.stage, words));
  }
  timer_.next_shown = elapsed + (terminal_ ? 0.1 : std::clamp(elapsed / 3, 10.0, 900.0));
}

}  // namespace les::cli
