// Rows that are lost according to their status bias every hazard ratio.

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "les/files/unicode.hpp"
#include "les/input/samples/events.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// The rows of the status that loses the greatest share, beside all others.
struct Loss {
  double status = 0;
  double rows = 0;
  double lost = 0;
  double other_rows = 0;
  double others_lost = 0;

  /// By more than 3 standard errors, and twice the share.
  [[nodiscard]] bool is_uneven() const {
    if (lost == 0 || other_rows == 0) return false;
    const double pooled = (lost + others_lost) / (rows + other_rows);
    const double others = others_lost / other_rows;
    return lost / rows > 2 * others &&
           lost / rows - others > 3 * std::sqrt(pooled * (1 - pooled) * (1 / rows + 1 / other_rows));
  }
  [[nodiscard]] std::string counts(const Variable& events) const {
    return fmt::format("{} of the {} rows where {} is {}, against {} of the other {}", lost, rows,
                       text::shown(events.name), text::shown(events.label(status)), others_lost, other_rows);
  }
};

template <class IsLost>
Loss worst_loss(const Variable& events, const IsLost& is_lost) {
  std::map<double, Loss> by_status;
  Loss all;
  for (Index row = 0; row < std::ssize(events.values); ++row) {
    if (std::isnan(events.values[row])) continue;
    for (Loss* loss : {&all, &by_status[events.values[row]]}) {
      ++loss->rows;
      loss->lost += is_lost(row) ? 1 : 0;
    }
  }
  Loss worst;
  for (const auto& [status, loss] : by_status) {
    const Loss one{status, loss.rows, loss.lost, all.rows - loss.rows, all.lost - loss.lost};
    if (one.is_uneven() && one.lost > worst.lost) worst = one;
  }
  return worst;
}

}  // namespace

void require_follow_up(const Selection& selection) {
  constexpr double kNearlyAll = 0.9;
  const Variable* events = selection.find(kEvent);
  if (events == nullptr || !selection.response) return;
  const Variable& times = *selection.response;
  const Loss loss = worst_loss(*events, [&](Index row) { return std::isnan(times.values[row]); });
  // A few rows of a third status, such as "unknown", may well have no time.
  if (loss.lost == 0 || loss.lost < kNearlyAll * loss.rows) return;
  std::map<double, Index> timed;
  for (Index row = 0; row < std::ssize(times.values); ++row) {
    if (!std::isnan(times.values[row] + events->values[row]) && events->values[row] != loss.status)
      ++timed[events->values[row]];
  }
  if (timed.size() > 1) return;
  Index first = 0;
  while (events->values[first] != loss.status || !std::isnan(times.values[first])) ++first;
  throw InputError(
      fmt::format("{} is missing, as it is in {}. A censored row needs its follow-up time as an event needs "
                  "its own, and a fit without "
                  "them is biased; make one column with the time of the event, or else of the last follow-up",
                  times.place(first), loss.counts(*events)));
}

void warn_of_uneven_loss(const Variable& events, const Coding& coding) {
  const std::vector<Index>& rows = coding.selection.rows;
  const Loss loss = worst_loss(events, [&](Index row) { return !std::ranges::binary_search(rows, row); });
  const bool is_third_status = loss.lost == loss.rows && std::ranges::any_of(rows, [&](Index row) {
                                 return events.values[row] != events.values[rows[0]];
                               });
  if (loss.lost > 0 && !is_third_status) {
    coding.notes.warn(
        fmt::format("left out {}, which biases the fit; censored rows need their follow-up time, and a "
                    "feature that only one status has "
                    "belongs in --drop",
                    loss.counts(events)));
  }
  // A column that is 1 or blank.
  const std::vector<double>& times = coding.selection.response->values;
  Index blank = 0;
  for (Index row = 0; row < std::ssize(times); ++row)
    blank += std::isnan(events.values[row]) && !std::isnan(times[row]) ? 1 : 0;
  if (blank == 0 || std::ranges::any_of(events.values, [&](double status) {
        return !std::isnan(status) && status != events.values[rows[0]];
      }))
    return;
  coding.notes.warn(
      fmt::format("{} has one value, and is missing in {} with a time; if those are censored, write 0 there",
                  text::shown(events.name), counted(blank, "row")));
}

}  // namespace les::input
