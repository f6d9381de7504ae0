#pragma once

#include <optional>
#include <string>
#include <vector>

#include "les/files/hdf5.hpp"
#include "les/input/notes.hpp"

namespace les::input {

/// What an array's stored numbers stand for, by the conventions of h5py, rhdf5 and hdf5r.
struct Hdf5Coding {
  /// A member of an enumeration.
  struct Level {
    std::string name;
    std::string bytes;  ///< as stored. hdf5r's NA is no member, but becomes one if HDF5 converts it
    double number = 0;  ///< its code; among logicals 0, 1 or NaN
  };

  Hdf5Coding(const hdf5::File& file, const std::string& object, const hdf5::Array& array);

  [[nodiscard]] bool is_factor() const { return !levels.empty() && !logical; }
  /// For when `suspect` is met.
  [[nodiscard]] std::string suspect_warning(const hdf5::Array& array) const;

  std::vector<Level> levels;  ///< in the order of their codes
  bool logical = false;
  std::vector<double> missing;    ///< numbers that mean NA
  std::optional<double> suspect;  ///< one that may be R's NA, or may be itself
};

/// The type of an array's numbers; for an enumeration, that of its codes.
hdf5::Handle number_type(const hdf5::Array& array);

bool written_by_rhdf5(const hdf5::Array& array);

/// Refuses an array whose values lie in a file that is gone, and warns of one that was written only in part.
void check_stored_values(const hdf5::Array& array, Notes& notes);

}  // namespace les::input
