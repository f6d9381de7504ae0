#pragma once

#include <string>
#include <vector>

#include "les/input/request.hpp"
#include "les/input/text/census.hpp"

/// How the cells of text become the variables that a Request wants, in whichever file they stand.
namespace les::input {

text::MissingCodes missing_codes(const ReadOptions& options, const std::vector<std::string>& more = {});
/// For a column that is or was a factor.
text::Census::Plan plan_for_levels(const data::Factor* trained);
void note_registry_code(const text::Census& census, const std::string& path, Notes& notes);

/// A column of cleaned cells, one for each row of the data.
struct CellColumn {
  std::string name;
  data::Names cells;
  text::Variable::Place place;
  std::string path;
  char delimiter;
  std::vector<std::string> missing_codes{};  ///< beside the user's
};
text::Variable read_variable(const CellColumn& column, Holds holds, const Request& request, Notes& notes);

}  // namespace les::input
