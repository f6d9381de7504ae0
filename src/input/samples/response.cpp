#include "les/input/samples/response.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <set>

#include "les/files/unicode.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

std::vector<std::string> choose_classes(const Selection& selection, const Variable& response,
                                        const std::string& case_label) {
  std::set<double> values;
  std::vector<std::string> classes;
  for (const Index row : selection.rows) {
    if (!values.insert(response.values[row]).second) continue;
    classes.push_back(response.label(response.values[row]));
    if (classes.size() <= 2) continue;
    throw InputError(fmt::format("{}: {} is a third class, after {} and {}; a binomial response has two",
                                 response.place(row), text::shown(classes[2]), text::shown(classes[0]),
                                 text::shown(classes[1])));
  }
  if (classes.size() < 2) {
    throw InputError(fmt::format("the response {} has only the one class {}; a binomial response needs two",
                                 text::shown(response.name), text::shown(classes[0])));
  }
  classes = {response.label(*values.begin()), response.label(*values.rbegin())};
  const auto sounds_like_case = [](const std::string& label) {
    return text::is_one_of(label, {"case", "cases", "yes", "y", "true", "+", "positive", "pos", "affected",
                                   "disease", "diseased"});
  };
  const Index chosen = !case_label.empty() ? find_class(classes, case_label)
                       : sounds_like_case(classes[0]) && !sounds_like_case(classes[1]) ? 0
                                                                                       : 1;
  if (chosen == kAbsent) {
    throw InputError(fmt::format("--case is {}, but the response's classes are {}", text::shown(case_label),
                                 listed(to_names(classes))));
  }
  return {classes[1 - chosen], classes[chosen]};
}

std::vector<double> code_classes(const Selection& selection, const Variable& response,
                                 const std::string& case_label, std::vector<std::string>& classes,
                                 Notes& notes) {
  std::vector<double> y = response.at(selection.rows);
  const bool training = classes.empty();
  if (training) classes = choose_classes(selection, response, case_label);
  std::map<double, Index> class_of_value;
  for (std::size_t i = 0; i < y.size(); ++i) {
    const auto [entry, fresh] = class_of_value.try_emplace(y[i]);
    if (fresh) entry->second = find_class(classes, response.label(y[i]));
    if (entry->second == kAbsent) {
      throw InputError(fmt::format("{}: {} is none of the training data's classes, {}",
                                   response.place(selection.rows[i]), text::shown(response.label(y[i])),
                                   listed(to_names(classes))));
    }
    y[i] = static_cast<double>(entry->second);
  }
  if (training) {
    const Index cases = std::ranges::count(y, 1.0);
    notes.push_back(fmt::format("the case class is {} ({}), against {} ({}); --case names the other",
                                text::shown(classes[1]), counted(cases, "row"), text::shown(classes[0]),
                                counted(std::ssize(y) - cases, "row")));
    if (case_label.empty() && sounds_like_control(classes[1]) && !sounds_like_control(classes[0])) {
      notes.warn(
          fmt::format("{} sounds like the control, but it sorts last and so is the case; --case {} turns the "
                      "signs round",
                      text::shown(classes[1]), text::shown(classes[0])));
    }
  }
  return y;
}

/// `noun` is what each value is.
std::vector<double> numbers_from_zero(const Selection& selection, const Variable& response,
                                      const char* noun) {
  for (const Index row : selection.rows) {
    const double value = response.values[row];
    if (!response.levels.empty()) {
      throw InputError(
          fmt::format("{}: the {} {} is not a number; write numbers, or name another column with --response",
                      response.place(row), noun, text::shown(response.label(value))));
    }
    if (value >= 0) continue;
    throw InputError(fmt::format("{}: the {} {} is negative; correct it, or write NA if it means missing",
                                 response.place(row), noun, value));
  }
  return response.at(selection.rows);
}

void check_training_counts(const Source& source, const Selection& selection, const Variable& response,
                           const std::vector<double>& counts, Notes& notes) {
  if (!any_positive(selection, counts)) {
    throw InputError(fmt::format("{}: every count in {} is 0{}, so there is no rate to fit; check --response",
                                 source.path, text::shown(response.name),
                                 selection.find(kWeights) != nullptr ? " or has no weight" : ""));
  }
  const Index fractions =
      std::ranges::count_if(counts, [](double count) { return count != std::trunc(count); });
  if (fractions == 0) return;
  notes.push_back(
      fmt::format("{} is no whole number in {}, and is fitted as a rate; if you have the counts, fit those, "
                  "with the log of each exposure as --offset",
                  text::shown(response.name), counted(fractions, "row")));
}

void note_two_values(const Variable& response, const std::vector<double>& y, Notes& notes) {
  constexpr std::size_t kFewestToTell = 5;
  const auto [least, most] = std::ranges::minmax(y);
  const auto is_between = [least = least, most = most](double value) {
    return value != least && value != most;
  };
  if (y.size() < kFewestToTell || least == most || std::ranges::any_of(y, is_between)) return;
  notes.push_back(
      fmt::format("{} has only the values {} and {}, and is fitted as a Gaussian response; for cases and "
                  "controls give --family binomial",
                  text::shown(response.name), least, most));
}

std::vector<double> code_response(const Variable& response, const Coding& coding) {
  using Values = model::FamilyTraits::Values;
  const auto& [source, request, selection, classes, notes] = coding;
  const std::string& named = request.options.case_label;
  std::vector<double> y;
  switch (request.response_values()) {
    case Values::kClasses:
      return code_classes(selection, response, named.empty() ? source.case_label : named, classes, notes);
    case Values::kTimes:
      return numbers_from_zero(selection, response, "time");
    case Values::kCounts:
      y = numbers_from_zero(selection, response, "count");
      if (request.is_training()) check_training_counts(source, selection, response, y, notes);
      break;
    case Values::kNumbers:
      y = response.at(selection.rows);
      if (!response.levels.empty()) {
        throw InputError(
            fmt::format("{}: the response {} is not a number; for two classes give --family binomial",
                        response.place(selection.rows[0]), text::shown(response.label(y[0]))));
      }
      if (request.is_training() && !request.options.family_given && source.imported_family.empty())
        note_two_values(response, y, notes);
  }
  return y;
}

}  // namespace

std::optional<double> label_number(const std::string& label) {
  return text::logical_value(label) ? text::logical_value(label) : text::as_number(label);
}

Index find_class(const std::vector<std::string>& classes, const std::string& label) {
  const auto is_alike = [&](const std::string& one) {
    return text::fold(one) == text::fold(label) ||
           (label_number(one) && label_number(one) == label_number(label));
  };
  auto found = std::ranges::find(classes, label);
  if (found == classes.end()) found = std::ranges::find_if(classes, is_alike);
  return found == classes.end() ? kAbsent : found - classes.begin();
}

bool any_positive(const Selection& selection, const std::vector<double>& coded) {
  const Variable* weights = selection.find(kWeights);
  for (std::size_t i = 0; i < coded.size(); ++i) {
    if (coded[i] > 0 && (weights == nullptr || weights->values[selection.rows[i]] > 0)) return true;
  }
  return false;
}

data::RowData code_rows(const Coding& coding, bool as_written) {
  data::RowData coded;
  for (const Selection::Given& given : coding.selection.row_variables)
    coded.*given.kind->values = given.kind->code(given.variable, coding);
  if (coding.selection.response && !as_written) coded.y = code_response(*coding.selection.response, coding);
  for (const Variable& covariate : coding.selection.covariates)
    coded.covariates.push_back(covariate.at(coding.selection.rows));
  return coded;
}

}  // namespace les::input
