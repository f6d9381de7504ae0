#include "les/input/text/variables.hpp"

#include <fmt/format.h>

#include "les/files/unicode.hpp"
#include "les/input/samples/ids.hpp"
#include "les/input/text/headings.hpp"

namespace les::input {

text::MissingCodes missing_codes(const ReadOptions& options, const std::vector<std::string>& more) {
  std::vector<std::string> codes = options.missing_codes;
  codes.insert(codes.end(), more.begin(), more.end());
  return text::MissingCodes(std::move(codes), options.missing != Missing::kError);
}

text::Census::Plan plan_for_levels(const data::Factor* trained) {
  if (trained == nullptr) return {};
  const auto is_code = [](const std::string& level) {
    return text::MissingCodes({}, true).has_from_registry(level);
  };
  return {.labels = true, .literal = std::ranges::any_of(trained->levels, is_code)};
}

void note_registry_code(const text::Census& census, const std::string& path, Notes& notes) {
  if (census.registry_code().empty()) return;
  notes.push_back(fmt::format("{}: {} is read as missing, as are the other such codes of TCGA and the GDC",
                              path, text::shown(census.registry_code())));
}

text::Variable read_variable(const CellColumn& column, Holds holds, const Request& request, Notes& notes) {
  const text::MissingCodes codes = missing_codes(request.options, column.missing_codes);
  if (holds == Holds::kIds) return read_ids(column.name, column.cells, column.place, codes);
  text::Census::Plan plan = plan_for_levels(request.trained_factor(column.name));
  plan.keep = true;
  plan.needed = holds != Holds::kCovariate;
  if (request.is_training() && holds != Holds::kResponse)
    plan.labels = text::fitting_any(to_names({column.name}), request.options.factors)[0];
  text::Census census(
      {plan}, text::decimal_mark(request.options.decimal),
      [place = column.place](Index, Index row) { return place(row); }, codes);
  census.run(column.path, column.delimiter, [&] {
    for (Index row = 0; row < column.cells.size(); ++row) census.add(0, row, column.cells[row]);
  });
  note_registry_code(census, column.path, notes);
  return census.variable(0, column.name);
}

}  // namespace les::input
