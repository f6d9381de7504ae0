// Opening a text file: which of its columns are features, factors, variables and identifiers.

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <unordered_set>

#include "les/io/input/text_source.hpp"
#include "les/io/limits.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
namespace {

using Kind = text::Survey::Kind;

bool named_like_identifier(const std::string& name) {
  const std::string folded = text::fold(name);
  const auto ends_in = [&](std::string_view suffix) { return folded.ends_with(suffix); };
  return std::ranges::any_of(std::array{"_id", " id", ".id", "-id"}, ends_in) ||
         text::is_one_of(name, {"id", "iid", "fid", "eid", "sample", "sampleid", "subject", "subjectid",
                                "patient", "patientid", "participant", "row", "rownames", "row.names",
                                "index", "unnamed: 0", "...1"});
}

/// A header holds the response's name; for data without one, the name of a feature.
text::HeaderTest header_test(const Request& request) {
  constexpr Index kFeaturesTried = 8;
  std::unordered_set<std::string> expected;
  for (const std::string& name : request.response_names()) expected.insert(text::fold(name));
  if (request.schema != nullptr) {
    for (const Index feature :
         request.features.first(std::min(kFeaturesTried, std::ssize(request.features)))) {
      expected.insert(text::fold(request.schema->features[feature]));
    }
  }
  return [expected](const text::Cells& cells) {
    return std::ranges::any_of(cells, [&](std::string_view cell) {
      return std::ssize(cell) <= limits::kNameBytes && expected.contains(text::fold(text::clean(cell)));
    });
  };
}

}  // namespace

TextSource::TextSource(const Request& request, Notes& notes)
    : grid_(request.options.path, {request.options.delimiter, request.options.encoding},
            request.options.features_in_rows, header_test(request)),
      plans_(grid_.variables().size()) {
  path = request.options.path;
  const data::Names& names = grid_.variables();
  request.schema == nullptr ? assign_training_roles(request) : assign_matching_roles(request);
  for (Index v = 0; v < names.size(); ++v) {
    plans_[v].skip = roles_[v] == Role::kUnused;
    plans_[v].keep = roles_[v] == Role::kVariable || roles_[v] == Role::kPerhapsIdentifier;
  }
  survey_ = std::make_unique<text::Survey>(
      plans_, text::decimal_mark(request.options.decimal),
      [this](Index variable, Index row) { return grid_.place(variable, row); });
  survey_->run(path, grid_.table().layout().delimiter, [&] {
    grid_.for_each_cell(
        [&](Index variable, Index row, std::string_view cell) { survey_->add(variable, row, cell); });
  });
  rows = grid_.samples();
  if (rows <= 0) throw InputError(path + " has a header but no rows of data");

  encoding = {data::Storage::kInt8, 0, true};
  for (Index v = 0; v < names.size(); ++v) {
    if (roles_[v] == Role::kVariable) {
      variables.push_back(survey_->variable(v, names[v]));
    } else if (request.schema == nullptr) {
      code_training_column(v, notes);
    } else if (roles_[v] == Role::kFeature) {
      code_matching_column(v);
    } else if (v == 0 || roles_[v] == Role::kPerhapsIdentifier) {
      if (holds_identifiers(v)) identifiers_.push_back(v);
    }
  }
  may_have_missing = survey_->has_missing();
  whole_rows = !grid_.transposed();
  read_sample_names();
  if (request.schema == nullptr) describe(notes);
  if (request.options.encoding.empty() &&
      (grid_.table().assumed_windows_1252() || survey_->assumed_windows_1252())) {
    notes.push_back(path + " is not UTF-8, so its text was read as Windows-1252; --encoding names another");
  }
  if (!survey_->assumed_thousands().empty()) {
    notes.push_back(
        fmt::format("{}: the mark in numbers like {} was taken to separate thousands, since other numbers "
                    "have the other decimal mark",
                    path, text::shown(survey_->assumed_thousands())));
  }
}

void TextSource::assign_training_roles(const Request& request) {
  const data::Names& names = grid_.variables();
  const NameIndex index(names, path);
  roles_.assign(names.size(), Role::kFeature);
  for (Index v = 0; v < names.size(); ++v) {
    if (names[v].empty()) roles_[v] = Role::kUnnamed;
    if (named_like_identifier(names[v])) roles_[v] = Role::kPerhapsIdentifier;
  }
  for (const std::string& name : request.options.factors) {
    const Index v = index.find(name);
    if (v == kAbsent && request.options.covariate_file.empty()) {
      throw InputError(fmt::format("--factors names {}, but {} has no such column", text::shown(name), path));
    }
    if (v == kAbsent) continue;
    roles_[v] = Role::kFeature;
    plans_[v].labels = true;
  }
  for (const std::string& name : request.options.drop) {
    for (const Index v : index.has_exactly(name) ? index.find_all(name) : std::vector{index.find(name)}) {
      if (v != kAbsent) roles_[v] = Role::kUnused;
    }
  }
  for (const std::string& name : request.variable_names()) {
    const Index v = index.find(name);
    if (v != kAbsent && roles_[v] != Role::kUnused) roles_[v] = Role::kVariable;
  }
}

void TextSource::assign_matching_roles(const Request& request) {
  const data::Names& names = grid_.variables();
  const data::Schema& schema = *request.schema;
  const NameIndex index(names, path);
  roles_.assign(names.size(), Role::kUnused);
  for (Index v = 0; v < names.size(); ++v) {
    if (named_like_identifier(names[v])) roles_[v] = Role::kPerhapsIdentifier;
  }
  if (!roles_.empty() && !grid_.transposed())
    roles_[0] = names[0].empty() ? Role::kUnnamed : Role::kPerhapsIdentifier;
  std::unordered_map<std::string, const data::Factor*> factor_of_indicator;
  for (const data::Factor& factor : schema.factors) {
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      factor_of_indicator[indicator_name(factor, level)] = &factor;
    }
  }
  for (const Index feature : request.features) {
    const std::string name = schema.features[feature];
    const auto factor = factor_of_indicator.find(name);
    const Index own = index.find(name);
    const Index v =
        own != kAbsent || factor == factor_of_indicator.end() ? own : index.find(factor->second->column);
    if (v == kAbsent) continue;
    roles_[v] = Role::kFeature;
    plans_[v].labels = own == kAbsent;
    if (own == kAbsent) known_factors_[v] = factor->second;
  }
  for (const std::string& name : request.variable_names()) {
    const Index v = index.find(name);
    if (v == kAbsent || roles_[v] == Role::kFeature) continue;
    roles_[v] = Role::kVariable;
    plans_[v].labels = find_factor(schema.factors, name) != nullptr;
  }
}

bool TextSource::holds_identifiers(Index variable) const {
  if (roles_[variable] == Role::kUnused || survey_->first_value(variable) == kAbsent) return false;
  if (roles_[variable] == Role::kUnnamed) return true;
  const bool named_so = named_like_identifier(grid_.variables()[variable]);
  if (!survey_->is_numeric(variable)) return survey_->mostly_distinct_words(variable);
  if (!named_so) return false;
  std::vector<double> ids = survey_->variable(variable, "").values;
  if (!std::ranges::all_of(ids, [](double id) { return id == std::trunc(id); })) return false;
  std::ranges::sort(ids);
  return std::ranges::adjacent_find(ids) == ids.end();
}

void TextSource::code_training_column(Index variable, Notes& notes) {
  const std::string name = grid_.variables()[variable];
  const Role role = roles_[variable];
  if (role == Role::kUnnamed) {
    const Index row = survey_->first_value(variable);
    if (row == kAbsent) return;
    if (variable > std::ssize(identifiers_)) {
      throw InputError(grid_.place(variable, row) + " has a value, but its column has no name; give it one");
    }
    identifiers_.push_back(variable);
    return;
  }
  if (role == Role::kUnused) return set_aside.push_back(name);
  const bool by_name = role == Role::kPerhapsIdentifier && holds_identifiers(variable);
  const Kind kind = by_name ? Kind::kIdentifier : survey_->kind(variable);
  if (kind == Kind::kIdentifier) {
    identifiers_.push_back(variable);
    set_aside.push_back(name);
  } else if (kind == Kind::kNumeric) {
    if (role == Role::kPerhapsIdentifier && text::fold(name).ends_with("id")) {
      notes.push_back(text::shown(name) +
                      " is named like an identifier, but its values are not distinct whole numbers, so it is "
                      "a feature; --drop leaves it out");
    }
    add_column(name, {variable, kAbsent});
  } else {
    data::Factor factor{name, {}};
    for (const auto& [word, row] : survey_->levels(variable)) factor.levels.push_back(word);
    if (factor.levels.size() > 1) return add_factor(variable, factor);
    set_aside.push_back(name);
    notes.push_back(fmt::format("the text column {} never varies and is left out", text::shown(name)));
  }
}

void TextSource::code_matching_column(Index variable) {
  const auto known = known_factors_.find(variable);
  if (known != known_factors_.end()) return add_factor(variable, *known->second);
  survey_->require_numbers(variable);
  add_column(grid_.variables()[variable], {variable, kAbsent});
}

void TextSource::add_factor(Index variable, const data::Factor& factor) {
  auto& level_of_word = level_of_word_[variable];
  for (const auto& entry : survey_->levels(variable)) {
    level_of_word[entry.first] =
        known_level(factor, entry.first, [&] { return grid_.place(variable, entry.second); });
  }
  for (Index level = 1; level < std::ssize(factor.levels); ++level) {
    add_column(indicator_name(factor, level), {variable, level});
  }
  factors.push_back(factor);
}

void TextSource::add_column(const std::string& name, Pick pick) {
  columns.push_back(name);
  picks_.push_back(pick);
  if (!survey_->small(pick.variable)) encoding = {};
}

void TextSource::read_sample_names() {
  sample_names = grid_.sample_names();
  if (sample_names.size() > 0 || identifiers_.empty()) return;
  const auto named = std::ranges::find_if(identifiers_, [&](Index v) {
    return !text::is_one_of(grid_.variables()[v], {"", "fid"});
  });
  const bool one_short = grid_.table().layout().one_short && !grid_.transposed();
  const Index chosen = named == identifiers_.end() || one_short ? identifiers_.front() : *named;
  grid_.for_each_cell([&](Index variable, Index /*row*/, std::string_view cell) {
    if (variable == chosen) sample_names.push_back(text::clean(cell));
  });
  if (!one_short) return;
  // Only row names explain a short header. Anything else would put every name over the wrong column.
  std::vector<Index> odd = NameIndex(sample_names, path).repeated();
  for (Index row = 0; row < rows && odd.empty(); ++row) {
    const double number = text::as_number(sample_names[row]).value_or(0);
    if (number != std::trunc(number)) odd.push_back(row);
  }
  if (odd.empty()) return;
  throw InputError(
      fmt::format("{}: the header is one name short, but {} is no row name, being repeated or a fraction; "
                  "name every column",
                  grid_.place(chosen, odd.front()), text::shown(sample_names[odd.front()])));
}

void TextSource::describe(Notes& notes) const {
  const text::Layout& layout = grid_.table().layout();
  if (layout.titles > 0) {
    notes.push_back(fmt::format("{}: skipped {} above the header on line {}", path,
                                counted(layout.titles, "line"), layout.first_line));
  }
  for (Index row = 1; row < sample_names.size(); ++row) {
    if (sample_names[row].starts_with('#') == sample_names[0].starts_with('#')) continue;
    notes.push_back(
        path +
        ": a line that starts with # and has all its cells is read as data; start it with `# ` to skip it");
    break;
  }
  data::Names named;
  for (const Index v : identifiers_) {
    if (!grid_.variables()[v].empty()) named.push_back(grid_.variables()[v]);
  }
  if (named.size() < std::ssize(identifiers_)) {
    notes.push_back("the unnamed first column holds row names: an identifier, not a feature");
  }
  if (named.size() > 0) notes.push_back("taken as an identifier and not as a feature: " + listed(named));
}

}  // namespace les::io::input
