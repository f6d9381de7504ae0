#pragma once

#include <cmath>
#include <functional>

#include "input/files.hpp"
#include "les/files/hdf5.hpp"

namespace les::input::testing {

inline double entry_at(Index row, Index column) {
  return static_cast<double>((row * 31 + column * 17 + row * column) % 101);
}

/// Large enough for several tiles each way. Groups interleave, so that ranks' columns do.
struct MatrixFile {
  Index n = 150;
  Index p = 3100;
  hid_t type = H5T_IEEE_F64LE;
  bool samples_first = true;
  std::vector<hsize_t> chunk;
  std::function<double(Index, Index)> entry = entry_at;

  [[nodiscard]] ReadOptions write(const Folder& folder) const {
    hdf5::File file = hdf5::File::create(folder.path("data.h5"), "data.h5");
    std::vector<double> values(n * p);
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < p; ++j) values[samples_first ? i * p + j : j * n + i] = entry(i, j);
    }
    const std::vector<hsize_t> shape{static_cast<hsize_t>(samples_first ? n : p),
                                     static_cast<hsize_t>(samples_first ? p : n)};
    const hdf5::Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    if (!chunk.empty()) {
      H5Pset_chunk(creation.get(), 2, chunk.data());
      H5Pset_deflate(creation.get(), 1);
    }
    const hdf5::Handle space(H5Screate_simple(2, shape.data(), nullptr));
    const hdf5::Handle x(
        H5Dcreate2(file.id(), "X", type, space.get(), H5P_DEFAULT, creation.get(), H5P_DEFAULT));
    H5Dwrite(x.get(), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    file.write("/y", std::vector<double>(n, 1.0));
    std::vector<Index> groups(p);
    for (Index j = 0; j < p; ++j) groups[j] = j < p / 2 ? 9 - j % 7 : 10 + j / 500;
    file.write("/groups", groups);
    return Folder::options_for(folder.path("data.h5"));
  }
};

/// Whether this rank's columns hold what `entry` says of the kept rows.
inline bool holds(const LoadedData& loaded, const std::function<double(Index, Index)>& entry) {
  const Columns columns = local_columns(*loaded.dataset.x);
  for (Index j = 0; j < std::ssize(columns); ++j) {
    for (Index i = 0; i < loaded.dataset.n_rows(); ++i) {
      const double expected = entry(loaded.kept_rows[i], loaded.dataset.partition.features[j]);
      if (columns[j][i] != (std::isnan(expected) ? kImputed : expected)) return false;
    }
  }
  return true;
}

}  // namespace les::input::testing
