#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "les/input/columns/selection.hpp"

namespace les::input {

/// Hands out a Source's variables and columns, each for one role.
class Claims {
 public:
  Claims(Source& source, const Request& request);

  [[nodiscard]] const ColumnFinder& finder() const { return finder_; }
  [[nodiscard]] const std::set<Index>& columns() const { return columns_; }

  void drop(const std::string& name);
  /// Whether --drop names this variable. A pattern never does.
  [[nodiscard]] bool drops(const std::string& variable) const;
  /// New data need not have what the training data had to leave out.
  [[nodiscard]] std::vector<Index> named_by(const char* option, const std::string& pattern) const;

  /// Nothing when there is no such column. Throws InputError when it has a role already.
  std::optional<Variable> take(const std::string& name, const std::string& option);
  Variable require(const std::string& name, const std::string& option);
  /// For a column that a sample file's variable hides. False when none with this very name was still free.
  bool hide_column(const std::string& name);
  /// Throws InputError, since no file has that column.
  [[noreturn]] void refuse(const std::string& option, const std::string& name) const;

 private:
  Variable read_column(Index column);

  Source& source_;
  const Request& request_;
  ColumnFinder finder_;
  data::Names variable_names_;
  std::set<Index> columns_;
  std::multimap<std::string, std::pair<std::string, std::string>>
      roles_;  ///< name and option, by folded name
};

/// Throws InputError for a variable of words.
void require_numbers(const Variable& variable);

/// The steps of select_columns, in their order.
struct Selecting {
  Source& source;
  const Request& request;
  Claims& claims;
  Selection& selection;
  Notes& notes;

  void add_response(bool is_needed);
  void add_row_variable(const RowVariable& kind);
  void add_covariates();
  void add_features();
  /// In place of add_features: those of the request's schema, with their alleles compared.
  void match_features();
};

}  // namespace les::input
