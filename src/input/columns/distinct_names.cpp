#include "les/input/columns/distinct_names.hpp"

#include <fmt/format.h>

#include <map>

#include "les/files/unicode.hpp"
#include "les/input/name_index.hpp"

namespace les::input {

DistinctNames::DistinctNames(const data::Names& written, const data::Names* trained,
                             const std::vector<std::string>& needed)
    : written_(written) {
  const NameIndex index(written, "");
  std::vector<Index> doubtful = index.repeated();
  if (const std::vector<Index> blank = index.find_all(""); blank.size() == 1) doubtful.push_back(blank[0]);
  std::map<std::string, std::vector<Index>> copies;
  for (const Index j : doubtful) copies[written[j]].push_back(j);
  const data::Names none;
  const NameIndex known(trained != nullptr ? *trained : none, "");
  std::map<Index, std::string> renamed;
  for (const auto& [name, positions] : copies) {
    if (std::ranges::count(needed, text::fold(name), [](const std::string& one) { return text::fold(one); }) >
        0)
      continue;
    const std::string stem = name.empty() ? "unnamed" : name;
    std::vector<std::string> names;
    if (!name.empty() || !index.has_exactly(stem)) names.push_back(stem);
    for (Index copy = 2; names.size() <= positions.size(); ++copy) {
      if (const std::string next = fmt::format("{}#{}", stem, copy); !index.has_exactly(next))
        names.push_back(next);
    }
    if (trained != nullptr &&
        (!known.has_exactly(names[positions.size() - 1]) || known.has_exactly(names.back())))
      continue;
    for (std::size_t k = 0; k < positions.size(); ++k) {
      if (names[k] != name) renamed[positions[k]] = names[k];
    }
  }
  for (const auto& [position, name] : renamed) changed_.push_back(name);
  if (differ()) names_ = with_replaced(written, renamed);
}

data::Names DistinctNames::noted(const std::string& path, const char* noun, Notes& notes) const {
  if (differ()) {
    notes.push_back(fmt::format("{}: named {} anew, since the name was blank or an earlier one's: {}", path,
                                counted(changed_.size(), noun), listed(changed_)));
  }
  return names();
}

}  // namespace les::input
