#pragma once

#include "les/files/hdf5.hpp"
#include "les/input/columns/selection.hpp"
#include "les/input/read_dataset.hpp"

/// What an imported file holds beside /X: both directions, side by side. docs/input.md gives the layout.
namespace les::input {

/// The latest. Raise it when older releases would misread what is written, for those files only. Every
/// earlier version must stay readable. 2: packed genotypes, events and offsets. 3: subjects.
inline constexpr int kImportVersion = 3;

void mark_as_imported(hdf5::File& file, int version);
/// Throws InputError for an imported file of a later version.
void require_known_version(const hdf5::File& file);

/// `case_label` and `family` are not recorded when they are empty.
void write_import_details(hdf5::File& file, const Source& source, const Selection& selection,
                          const LoadedData& loaded, const std::string& case_label, const std::string& family);

/// Adds to `source` what write_import_details wrote, when `file` is an imported one.
void read_import_details(const hdf5::File& file, Source& source);
std::optional<Membership> read_imported_membership(const hdf5::File& file, Index n_columns);

}  // namespace les::input
