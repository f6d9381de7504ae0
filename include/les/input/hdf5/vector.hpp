#pragma once

#include <string>
#include <vector>

#include "les/input/hdf5/coding.hpp"
#include "les/input/variable.hpp"

namespace les::input {

/// An HDF5 dataset with one value for each sample or feature: numbers, logicals, a factor or strings.
/// It must not outlive its file.
class Hdf5Vector {
 public:
  struct Labels {
    data::Names names;
    std::vector<Index> missing;  ///< where R had NA, rising

    [[nodiscard]] text::Variable as_ids(const std::string& name, text::Variable::Place place) const;
  };

  /// Throws InputError unless `object` is a vector, which may be stored as a row or a column.
  Hdf5Vector(const hdf5::File& file, const std::string& object);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const std::string& place() const { return array_.place(); }
  [[nodiscard]] const Hdf5Coding& coding() const { return coding_; }
  [[nodiscard]] H5T_class_t kind() const { return H5Tget_class(array_.type().get()); }
  [[nodiscard]] bool holds_text() const;

  /// NaN where missing. A factor gives its codes.
  [[nodiscard]] std::vector<double> numbers(Notes& notes) const;
  [[nodiscard]] Labels labels(Notes& notes) const;
  [[nodiscard]] text::Variable ids(const std::string& name, Notes& notes) const {
    return labels(notes).as_ids(name, place_of_row());
  }
  /// A factor keeps the order of its levels, less those that are unused.
  [[nodiscard]] text::Variable variable(const std::string& name, Notes& notes) const;

 private:
  [[nodiscard]] text::Variable::Place place_of_row() const;
  [[nodiscard]] bool spells_missing_as_na() const;
  /// Positions in the coding's levels; kAbsent for any other value.
  [[nodiscard]] std::vector<Index> members() const;
  void code_words(text::Variable& variable, Notes& notes) const;
  void code_factor(text::Variable& variable, Notes& notes) const;

  const hdf5::File& file_;
  std::string object_;
  hdf5::Array array_;
  Hdf5Coding coding_;
  Index size_;
};

}  // namespace les::input
