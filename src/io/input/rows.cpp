// Which rows are used, and what their response is.

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <set>

#include "les/io/input/selection.hpp"
#include "les/io/text/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::io::input {
namespace {

Index drop_where_missing(const Variable& variable, std::vector<Index>& rows) {
  return static_cast<Index>(std::erase_if(rows, [&](Index row) { return std::isnan(variable.values[row]); }));
}

void require_finite(const Variable& variable, const std::vector<Index>& rows, bool missing_allowed) {
  for (const Index row : rows) {
    const double value = variable.values[row];
    if (std::isinf(value) || (std::isnan(value) && !missing_allowed))
      refuse_value(value, variable.place(row));
  }
}

void require_weights(const Variable& weights, const std::vector<Index>& rows) {
  for (const Index row : rows) {
    if (weights.values[row] >= 0) continue;
    throw InputError(fmt::format("{}: the weight {} is negative; weights must be 0 or more",
                                 weights.place(row), weights.values[row]));
  }
  if (std::ranges::none_of(rows, [&](Index row) { return weights.values[row] > 0; })) {
    throw InputError(
        fmt::format("all weights in {} are 0; some must be positive", text::shown(weights.name)));
  }
}

std::string label_of(const Variable& response, double value) {
  return response.levels.empty() ? fmt::format("{}", value + 0.0)
                                 : response.levels[static_cast<Index>(value)];
}

bool same_label(const std::string& first, const std::string& second) {
  const auto number = [](const std::string& label) {
    return text::logical_value(label) ? text::logical_value(label) : text::as_number(label);
  };
  return text::fold(first) == text::fold(second) || (number(first) && number(first) == number(second));
}

/// The position of `label` among two classes, or kAbsent.
Index find_class(const std::vector<std::string>& classes, const std::string& label) {
  auto found = std::ranges::find(classes, label);
  if (found == classes.end())
    found = std::ranges::find_if(classes, [&](const auto& one) { return same_label(one, label); });
  return found == classes.end() ? kAbsent : found - classes.begin();
}

std::vector<std::string> choose_classes(const Selection& selection, const Variable& response,
                                        const std::string& case_label) {
  std::set<double> values;
  std::vector<std::string> classes;
  for (const Index row : selection.rows) {
    if (!values.insert(response.values[row]).second) continue;
    classes.push_back(label_of(response, response.values[row]));
    if (classes.size() <= 2) continue;
    throw InputError(fmt::format("{}: {} is a third class, after {} and {}; a binomial response has two",
                                 response.place(row), text::shown(classes[2]), text::shown(classes[0]),
                                 text::shown(classes[1])));
  }
  if (classes.size() < 2) {
    throw InputError(fmt::format("the response {} has only the one class {}; a binomial response needs two",
                                 text::shown(response.name), text::shown(classes[0])));
  }
  classes = {label_of(response, *values.begin()), label_of(response, *values.rbegin())};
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

}  // namespace

void refuse_value(double value, const std::string& place) {
  if (std::isinf(value))
    throw InputError(place + " is infinite; replace it with a finite number, or with NA");
  throw InputError(place +
                   " is missing (NA or NaN); give --missing drop to leave out incomplete rows, or --missing "
                   "mean to impute features");
}

std::vector<double> at_rows(const Variable& variable, const std::vector<Index>& rows) {
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), [&](Index row) { return variable.values[row]; });
  return values;
}

void pick_rows(const Source& source, Selection& selection, Notes& notes) {
  std::vector<Index>& rows = selection.rows;
  rows.resize(source.rows);
  std::iota(rows.begin(), rows.end(), 0);
  const auto apply = [&](const Variable& variable, bool drops, bool imputes) {
    const Index dropped = drops ? drop_where_missing(variable, rows) : 0;
    if (rows.empty()) {
      throw InputError(fmt::format("no row of {} is left, since {} is always missing{}", source.path,
                                   text::shown(variable.name),
                                   source.families.size() > 0 ? "; give phenotypes with --pheno" : ""));
    }
    if (dropped > 0) {
      notes.push_back(fmt::format("dropped {} where {} is missing, which leaves {}", counted(dropped, "row"),
                                  text::shown(variable.name), rows.size()));
    }
    require_finite(variable, rows, imputes);
  };
  const bool lenient = selection.missing != Missing::kError;
  if (selection.response) apply(*selection.response, lenient || source.skips_missing_response, false);
  if (selection.weights) apply(*selection.weights, lenient, false);
  for (const Variable& covariate : selection.covariates)
    apply(covariate, selection.missing == Missing::kDrop, lenient);
  if (selection.weights) require_weights(*selection.weights, rows);
}

std::vector<double> incomplete_rows(Source& source, const Selection& selection, int part, int parts) {
  std::vector<Index> wanted;
  for (Index j = selection.n_features * part / parts; j < selection.n_features * (part + 1) / parts; ++j) {
    wanted.push_back(selection.column(j));
  }
  std::ranges::sort(wanted);
  std::vector<double> incomplete(source.rows);
  std::vector<Index> missing(wanted.size());
  source.read(wanted, kCachedTileBytes, [&](const Tile& tile) {
    source.encoding.visit([&]<class T>(T) {
      for (Index k = 0; k < tile.columns(); ++k) {
        const T* values = tile.column<T>(k);
        for (Index i = 0; i < tile.rows; ++i) {
          if (!std::isnan(source.encoding.value(values[i * tile.row_step]))) continue;
          incomplete[tile.first_row + i] = 1;
          if (++missing[tile.first_column + k] < source.rows) continue;
          throw InputError(
              fmt::format("{}: the column {} has no values, so --missing drop would leave no row; --drop it",
                          source.path, text::shown(source.columns[wanted[tile.first_column + k]])));
        }
      }
    });
  });
  return incomplete;
}

void drop_rows(const Source& source, const std::vector<double>& incomplete, Selection& selection,
               Notes& notes) {
  const auto dropped =
      static_cast<Index>(std::erase_if(selection.rows, [&](Index row) { return incomplete[row] > 0; }));
  if (selection.rows.empty()) {
    throw InputError("every row of " + source.path +
                     " misses a value, so --missing drop leaves none; use --missing mean");
  }
  if (selection.weights) require_weights(*selection.weights, selection.rows);
  if (dropped == 0) return;
  notes.push_back(fmt::format("dropped {} with missing features, which leaves {}", counted(dropped, "row"),
                              selection.rows.size()));
}

std::vector<double> code_response(const Selection& selection, model::Family family,
                                  const std::string& case_label, std::vector<std::string>& classes,
                                  Notes& notes) {
  if (!selection.response) return {};
  const Variable& response = *selection.response;
  std::vector<double> y = at_rows(response, selection.rows);
  if (family == model::Family::kGaussian) {
    if (response.levels.empty()) return y;
    throw InputError(
        fmt::format("{}: the response {} is not a number; for two classes give --family binomial",
                    response.place(selection.rows[0]), text::shown(label_of(response, y[0]))));
  }
  const bool training = classes.empty();
  if (training) classes = choose_classes(selection, response, case_label);
  std::map<double, Index> class_of_value;
  for (std::size_t i = 0; i < y.size(); ++i) {
    const auto [entry, fresh] = class_of_value.try_emplace(y[i]);
    if (fresh) entry->second = find_class(classes, label_of(response, y[i]));
    if (entry->second == kAbsent) {
      throw InputError(fmt::format("{}: {} is none of the training data's classes, {}",
                                   response.place(selection.rows[i]), text::shown(label_of(response, y[i])),
                                   listed(to_names(classes))));
    }
    y[i] = static_cast<double>(entry->second);
  }
  if (training) {
    const Index cases = std::ranges::count(y, 1.0);
    notes.push_back(fmt::format("the case class is {} ({}), against {} ({}); --case names the other",
                                text::shown(classes[1]), counted(cases, "row"), text::shown(classes[0]),
                                counted(std::ssize(y) - cases, "row")));
  }
  return y;
}

}  // namespace les::io::input
