#pragma once

#include <memory>
#include <optional>

#include "les/input/genotypes/packed_calls.hpp"
#include "les/input/hdf5/matrix.hpp"
#include "les/input/hdf5/sparse.hpp"
#include "les/input/hdf5/vector.hpp"
#include "les/input/source.hpp"

namespace les::input {

/// What all HDF5 data shares: /X, whether dense, sparse or packed. A derived class finds everything else.
class Hdf5Source : public Source {
 public:
  void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) override;
  [[nodiscard]] const PackedCalls* packed_calls() const override { return packed_.get(); }
  [[nodiscard]] const Hdf5Sparse* sparse_entries() const override { return sparse_.get(); }
  [[nodiscard]] std::string place(Index row, Index column) const override;

 protected:
  /// `matrix` is /X, or what stands for it.
  Hdf5Source(hdf5::File file, std::string matrix, Notes& notes);

  [[nodiscard]] const hdf5::File& file() const { return file_; }
  [[nodiscard]] Notes& notes() const { return notes_; }
  /// A dense matrix may lie either way round. The shape of any other is (n, p).
  [[nodiscard]] bool is_dense() const { return dense_ != nullptr; }
  [[nodiscard]] const hdf5::Shape& shape() const { return shape_; }
  [[nodiscard]] std::string shown_shape() const;
  /// Sets the rows, and the columns under their default names.
  void orient(bool samples_first);

  /// Throws InputError unless `object` is a vector of this length.
  [[nodiscard]] Hdf5Vector vector_of(const std::string& object, Index expected) const;
  /// A missing name becomes `stem` and its position.
  [[nodiscard]] data::Names complete_names(Hdf5Vector::Labels labels, const std::string& object,
                                           const char* stem) const;
  /// Gives the columns these names, made to differ.
  void name_columns(data::Names written, const Request& request);
  /// A missing or empty label means no group.
  [[nodiscard]] Membership named_groups(const Hdf5Vector::Labels& labels, const std::string& place) const;
  /// As in R's glm, the later of a factor's two levels is the case.
  void declare_case(const std::vector<std::string>& levels, const Request& request);

 private:
  [[nodiscard]] std::string matrix_place() const { return path + ": " + matrix_; }
  void open_matrix();
  void read_shape_attribute();

  Notes& notes_;
  hdf5::File file_;
  std::string matrix_;
  hdf5::Shape shape_;
  bool samples_first_ = true;
  std::unique_ptr<Hdf5Matrix> dense_;  ///< one of these three is set
  std::unique_ptr<Hdf5Sparse> sparse_;
  std::unique_ptr<ImportedCalls> packed_;
};

/// Names, groups and variables are datasets at the root.
std::unique_ptr<Source> open_plain_hdf5(hdf5::File file, const Request& request, Notes& notes);
/// They are columns of /obs and /var.
std::unique_ptr<Source> open_anndata(hdf5::File file, const Request& request, Notes& notes);

}  // namespace les::input
