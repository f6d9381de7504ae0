#pragma once

#include <optional>

#include "les/files/hdf5.hpp"
#include "les/results/fit_file.hpp"

/// The single models of a fit's file, /model and /null. Either may be absent. The readers need the result's
/// provenance, schema and path.
namespace les::results {

void write_chosen_model(hdf5::File& file, const FitFile& result);
std::optional<Index> read_chosen_index(const hdf5::File& file, const FitFile& result);

void write_null_model(hdf5::File& file, const FitFile& result);
std::optional<tuning::NullModel> read_null_model(const hdf5::File& file, const FitFile& result);

}  // namespace les::results
