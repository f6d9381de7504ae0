#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "options/options.hpp"
#include "printing/report.hpp"

namespace les::cli {

std::string search_text(const results::FitFile& result) {
  using Log = tuning::SearchLog;
  const Log& log = result.path->search;
  if (log.paths.empty()) return "";
  const auto [least, most] = std::ranges::minmax(log.paths, {}, &Log::Entry::shape);
  const std::string_view shape = shape_option(result.penalty);
  std::string text = fmt::format("{} search of {}", log.patience > 0 ? "Guided" : "Grid",
                                 counted(std::ssize(log.paths), "path"));
  if (log.paths.size() > 1) text += fmt::format(", {} {:.3g} to {:.3g}", shape, least.shape, most.shape);
  const std::map<std::string, std::string> reasons{
      {Log::kBracketed, ", until the best alpha lay between worse ones"},
      {Log::kFlat, ", until a further step gained next to nothing"},
      {Log::kRangeEnd, ", until the end of alpha's range"},
      {Log::kNoGroups, ", since alpha changes nothing for single features"},
      {Log::kPastBest, fmt::format("at least {} lambdas past the best", log.patience)},
      {Log::kGridEnd, "at the last lambda"},
      {Log::kLostRace, "behind the best alpha on the first folds"},
      {Log::kSizeLimit, "at the limit on size"},
      {Log::kSeparated, "at a perfect fit"}};
  if (reasons.contains(log.alpha_stop)) text += reasons.at(log.alpha_stop);
  std::vector<std::string> ends;
  for (const auto& [stop, words] : reasons) {
    if (const Index count = std::ranges::count(log.paths, stop, &Log::Entry::stop); count > 0)
      ends.push_back(fmt::format("{} ended {}", count, words));
  }
  return fmt::format("{}; {}\n", text, fmt::join(ends, ", "));
}

}  // namespace les::cli
