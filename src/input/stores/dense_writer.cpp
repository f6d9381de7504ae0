#include "les/input/stores/dense_writer.hpp"

#include <cmath>
#include <numeric>

#include "les/files/output_file.hpp"
#include "les/input/hdf5/matrix.hpp"

namespace les::input {
namespace {

constexpr Index kImportTileBytes = Index{8} << 20;

hid_t stored_type(const TileFormat& format) {
  hid_t type = H5I_INVALID_HID;
  format.visit([&]<class T>(T) { type = hdf5::native_type<T>(); });
  return format.shift != 0 ? H5T_NATIVE_UINT8 : type;
}

/// Writes tiles to a (p, n) matrix, in which each feature is one stretch of the file.
class FeatureWriter {
 public:
  FeatureWriter(hdf5::File& file, const Source& source, const Selection& selection)
      : source_(source),
        selection_(selection),
        x_(file.create_array("/X", stored_type(source.tile_format),
                             {selection.n_features, std::ssize(selection.rows)})),
        missing_(selection.n_features) {}

  /// For each feature, in what has been written.
  [[nodiscard]] const std::vector<Index>& missing() const { return missing_; }

  void write(const Tile& tile) {
    const std::span<const Index> rows = tile.among(selection_.rows);
    if (rows.empty()) return;
    source_.tile_format.visit([&]<class T>(T) {
      buffer_.resize(tile.columns() * rows.size() * sizeof(T));
      const auto target = [&](Index k) { return reinterpret_cast<T*>(buffer_.data()) + k * rows.size(); };
      tile.copy<T>(rows, target, [&](Index k) { check(target(k), rows, tile.first_column + k); });
    });
    if (source_.tile_format.shift != 0)
      std::ranges::for_each(buffer_, [](std::byte& held) { held ^= std::byte{0x80}; });
    x_.write({tile.first_column, rows.data() - selection_.rows.data(), tile.columns(), std::ssize(rows)},
             stored_type(source_.tile_format), buffer_.data());
  }

 private:
  template <class T>
  void check(const T* values, std::span<const Index> rows, Index feature) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double value = source_.tile_format.value(values[i]);
      if (std::isfinite(value)) continue;
      if (std::isinf(value) || selection_.missing != Missing::kMean)
        refuse_value(value, source_.place(rows[i], selection_.column(feature)));
      ++missing_[feature];
    }
  }

  const Source& source_;
  const Selection& selection_;
  hdf5::Array x_;
  std::vector<Index> missing_;
  std::vector<std::byte> buffer_;
};

/// Wide text comes a few rows at a time, which would take a tiny write for each feature. So it goes to a
/// scratch file as it comes, and is read back in tiles of many rows.
void transpose_through_file(Source& source, std::vector<Index> wanted, const std::string& output,
                            const TileSink& sink) {
  const files::OutputFile scratch(output);
  const Index p = std::ssize(wanted);
  const hid_t type = stored_type(source.tile_format);
  hdf5::File spool = hdf5::File::create(scratch.temporary(), output);
  {
    const hdf5::Array by_rows = spool.create_array("/X", type, {source.rows, p});
    source.scan("reading", wanted, kImportTileBytes, [&](const Tile& tile) {
      by_rows.write({tile.first_row, 0, tile.rows, p}, type, tile.values);
    });
  }
  spool.close();
  spool = hdf5::File::open(scratch.temporary());
  std::iota(wanted.begin(), wanted.end(), 0);
  Hdf5Matrix(spool, "/X")
      .read(wanted, true, kImportTileBytes, source.with_progress("writing " + output, p, sink));
}

}  // namespace

std::vector<Index> write_dense(Source& source, const Selection& selection, hdf5::File& file) {
  constexpr Index kFewRows = 256;
  const std::vector<Index> wanted = selection.feature_columns();
  FeatureWriter writer(file, source, selection);
  const TileSink sink = [&](const Tile& tile) { writer.write(tile); };
  const Index rows_in_tile =
      kImportTileBytes / (selection.n_features * data::entry_bytes(source.tile_format.storage));
  if (source.whole_rows && rows_in_tile < std::min(kFewRows, source.rows)) {
    transpose_through_file(source, wanted, file.name(), sink);
  } else {
    source.scan("reading", wanted, kImportTileBytes, sink);
  }
  // Readers look for the layout in either place.
  for (const char* object : {"/", "/X"})
    file.set_attribute("layout", std::string("features_by_samples"), object);
  if (source.tile_format.marks_missing && selection.missing == Missing::kMean)
    file.set_attribute("missing_value", kMissingByte, "/X");
  return writer.missing();
}

}  // namespace les::input
