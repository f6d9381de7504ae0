#include "les/input/hdf5/vector.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "les/files/unicode.hpp"
#include "les/input/limits.hpp"
#include "les/input/name_index.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

void require_few_levels(std::size_t count, const std::string& place) {
  if (std::cmp_less_equal(count, limits::kLevels)) return;
  throw InputError(fmt::format("{} has more levels than the limit of {}", place, limits::kLevels));
}

}  // namespace

Hdf5Vector::Hdf5Vector(const hdf5::File& file, const std::string& object)
    : file_(file),
      object_(object),
      array_(file.array(object)),
      coding_(file, object, array_),
      size_(array_.size()) {
  const hdf5::Shape& shape = array_.shape();
  if (kind() == H5T_COMPOUND) {
    throw InputError(place() + " is a data frame or a record array; write one of its columns there");
  }
  if (shape.size() == 2 && file.text_attribute("MATLAB_class", object) == "char") {
    size_ = shape[1];
  } else if (std::ranges::count_if(shape, [](Index extent) { return extent > 1; }) > 1) {
    throw InputError(
        fmt::format("{} must be a vector, but its shape is ({})", place(), fmt::join(shape, ", ")));
  }
}

bool Hdf5Vector::holds_text() const {
  return kind() == H5T_STRING || kind() == H5T_REFERENCE ||
         file_.text_attribute("MATLAB_class", object_) == "char";
}

// rhdf5 says so. hdf5r does not, but its strings are ASCII of variable length, unlike Python's str.
bool Hdf5Vector::spells_missing_as_na() const {
  if (H5Aexists(array_.id(), "as.na") > 0) return true;
  const hdf5::Handle type = array_.type();
  return !written_by_rhdf5(array_) && H5Tis_variable_str(type.get()) > 0 &&
         H5Tget_cset(type.get()) == H5T_CSET_ASCII;
}

std::vector<Index> Hdf5Vector::members() const {
  std::map<std::string_view, Index> position;
  for (Index k = 0; k < std::ssize(coding_.levels); ++k) position[coding_.levels[k].bytes] = k;
  const std::size_t width = coding_.levels.front().bytes.size();
  std::string stored(width * size_, '\0');
  array_.read(array_.type().get(), stored.data());
  std::vector<Index> found(size_);
  for (Index i = 0; i < size_; ++i) {
    const auto entry = position.find(std::string_view(stored).substr(i * width, width));
    found[i] = entry == position.end() ? kAbsent : entry->second;
  }
  return found;
}

std::vector<double> Hdf5Vector::numbers(Notes& notes) const {
  check_stored_values(array_, notes);
  std::vector<double> values(size_);
  if (!coding_.levels.empty()) {
    std::ranges::transform(members(), values.begin(),
                           [&](Index k) { return k == kAbsent ? text::kNaN : coding_.levels[k].number; });
    return values;
  }
  array_.read(H5T_NATIVE_DOUBLE, values.data());
  for (const double code : coding_.missing) std::ranges::replace(values, code, text::kNaN);
  if (coding_.suspect && std::ranges::count(values, *coding_.suspect) > 0) {
    notes.warn(coding_.suspect_warning(array_));
  }
  return values;
}

Hdf5Vector::Labels Hdf5Vector::labels(Notes& notes) const {
  Labels labels;
  const auto add = [&](std::string_view name, bool is_missing) {
    if (is_missing) labels.missing.push_back(labels.names.size());
    labels.names.push_back(is_missing ? "NA" : text::trim(name));
  };
  if (holds_text()) {
    check_stored_values(array_, notes);
    const bool na_is_missing = spells_missing_as_na();
    const data::Names stored = file_.read_names(object_);
    for (Index i = 0; i < stored.size(); ++i) {
      const std::string name = stored[i];
      add(name, na_is_missing && name == "NA");
    }
  } else if (coding_.is_factor()) {
    check_stored_values(array_, notes);
    for (const Index k : members()) add(k == kAbsent ? "" : coding_.levels[k].name, k == kAbsent);
  } else {
    const std::vector<double> values = numbers(notes);
    const std::vector<Index> whole = file_.read<Index>(object_);  // a double would round a long id
    for (Index i = 0; i < size_; ++i) {
      const bool is_whole = values[i] == std::trunc(values[i]);
      add(is_whole ? std::to_string(whole[i]) : fmt::to_string(values[i]), std::isnan(values[i]));
    }
  }
  return labels;
}

text::Variable Hdf5Vector::Labels::as_ids(const std::string& name, text::Variable::Place place) const {
  data::Names ids;
  for (Index row = 0; row < names.size(); ++row)
    ids.push_back(std::ranges::binary_search(missing, row) ? "" : names[row]);
  return text::Variable::of_ids(name, ids, std::move(place));
}

text::Variable::Place Hdf5Vector::place_of_row() const {
  return [where = place()](Index row) { return fmt::format("{}, row {}", where, row + 1); };
}

text::Variable Hdf5Vector::variable(const std::string& name, Notes& notes) const {
  text::Variable result{name, {}, {}, place_of_row()};
  if (holds_text()) {
    code_words(result, notes);
  } else if (coding_.is_factor()) {
    code_factor(result, notes);
  } else {
    result.values = numbers(notes);
  }
  return result;
}

void Hdf5Vector::code_words(text::Variable& variable, Notes& notes) const {
  const data::Names words = labels(notes).names;
  std::set<std::string> levels;
  for (Index row = 0; row < size_; ++row) {
    if (!text::is_missing(words[row])) levels.insert(words[row]);
    require_few_levels(levels.size(), place());
  }
  variable.levels.assign(levels.begin(), levels.end());
  for (Index row = 0; row < size_; ++row) {
    const auto level = std::ranges::lower_bound(variable.levels, words[row]) - variable.levels.begin();
    variable.values.push_back(text::is_missing(words[row]) ? text::kNaN : static_cast<double>(level));
  }
}

void Hdf5Vector::code_factor(text::Variable& variable, Notes& notes) const {
  check_stored_values(array_, notes);
  const std::vector<Index> rows = members();
  std::map<Index, double> used;
  for (const Index k : rows) used[k] = text::kNaN;
  for (auto& [k, value] : used) {
    if (k == kAbsent) continue;
    value = static_cast<double>(variable.levels.size());
    variable.levels.push_back(coding_.levels[k].name);
  }
  require_few_levels(variable.levels.size(), place());
  for (const Index k : rows) variable.values.push_back(used[k]);
}

}  // namespace les::input
