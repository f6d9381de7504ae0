#include "printing/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <numeric>
#include <utility>

namespace les::cli {
namespace {

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (c == to[j - 1] ? 0 : 1)});
      diagonal = std::exchange(row[j], best);
    }
  }
  return row.back();
}

std::optional<double> to_decimal(std::string_view text) {
  const std::string digits(trimmed(text));
  char* end = nullptr;
  const double value = std::strtod(digits.c_str(), &end);
  const bool plain = !digits.empty() && digits.find_first_not_of("0123456789+-.eE") == std::string::npos;
  return plain && *end == '\0' && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlank), text.size()));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

std::vector<std::string> split_list(std::string_view text) {
  std::vector<std::string> items;
  while (true) {
    text = trimmed(text);
    const std::size_t closing = text.starts_with('"') ? text.find('"', 1) : std::string_view::npos;
    const std::size_t comma = text.find(',', closing == std::string_view::npos ? 0 : closing);
    const std::string_view item = trimmed(text.substr(0, comma));
    const bool quoted = !item.empty() && closing == item.size() - 1;
    items.emplace_back(quoted ? item.substr(1, item.size() - 2) : item);
    if (comma == std::string_view::npos) return items;
    text.remove_prefix(comma + 1);
  }
}

std::optional<double> to_number(std::string_view text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return to_decimal(text);
  const double ratio =
      to_decimal(text.substr(0, slash)).value_or(NAN) / to_decimal(text.substr(slash + 1)).value_or(NAN);
  return std::isfinite(ratio) ? std::optional(ratio) : std::nullopt;
}

std::optional<Index> to_integer(std::string_view text) {
  text = trimmed(text);
  Index value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

std::string suggestion(std::string_view word, const std::vector<std::string_view>& names,
                       std::string_view prefix) {
  const auto distance = [&](std::string_view name) {
    return word.size() >= 3 && name.starts_with(word) ? 1 : edit_distance(word, name);
  };
  const auto nearest = std::ranges::min_element(names, {}, distance);
  if (nearest == names.end() || distance(*nearest) > std::min<std::size_t>(2, word.size() / 2)) return {};
  return fmt::format("; did you mean {}{}?", prefix, *nearest);
}

}  // namespace les::cli
