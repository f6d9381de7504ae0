#pragma once

#include <optional>
#include <vector>

#include "les/input/columns/selection.hpp"
#include "les/input/read_dataset.hpp"

/// Which rows belong to one subject.
namespace les::input {

/// Offers PLINK's FID or IID as a variable, when the request wants those ids.
void add_plink_ids(Source& source, const Request& request);
/// The Source's column of repeated ids, or else its samples' names if they repeat.
std::optional<Variable> infer_subjects(const Source& source, const Request& request, Notes& notes);
/// As RowData::subjects. A row without an id is a subject of its own.
std::vector<double> code_subjects(const Variable& ids, const Coding& coding);

/// For a column of a table about the samples that has no role, and is not taken for the subjects unasked.
void warn_if_subjects(const Variable& ids, const std::string& table, const Request& request,
                      const Source& source, Notes& notes);
void warn_of_shared_subjects(const LoadedData& training, const LoadedData& holdout, const std::string& path,
                             Notes& notes);

}  // namespace les::input
