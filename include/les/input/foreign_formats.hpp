#pragma once

#include <string>
#include <string_view>

#include "les/files/hdf5.hpp"

/// Formats that are not read. Each function throws InputError for those that it knows, naming the format and
/// how to convert it.
namespace les::input {

/// By a file's name, or by what a folder holds.
void refuse_foreign_path(const std::string& path);
/// By a file's first bytes, once it is unzipped.
void refuse_foreign_bytes(const std::string& path, std::string_view start);
/// By the objects of an HDF5 file without /X.
void refuse_foreign_hdf5(const hdf5::File& file);

}  // namespace les::input
