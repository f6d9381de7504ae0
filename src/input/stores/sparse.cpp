// CSR or CSC entries into the sparse store, without ever making them dense.

#include "les/data/stores/sparse.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "les/input/hdf5/sparse.hpp"
#include "les/input/stores/filler.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

using Entry = Hdf5Sparse::Entry;

/// For each of the Source's rows, its position among the selected ones, or kAbsent.
std::vector<std::int32_t> kept_positions(const Source& source, const Selection& selection) {
  std::vector<std::int32_t> positions(source.rows, kAbsent);
  for (std::int32_t i = 0; i < std::ssize(selection.rows); ++i) positions[selection.rows[i]] = i;
  return positions;
}

/// Some features as the store wants them: by rising row, with no duplicates and no zeros.
template <class T>
class SparseGatherer {
 public:
  /// `show` takes how much of the reading is done.
  SparseGatherer(const Source& source, const Selection& selection, std::span<const Index> features,
                 std::function<void(double)> show)
      : missing(features.size()),
        source_(source),
        selection_(selection),
        matrix_(*source.sparse_entries()),
        show_(std::move(show)) {
    scatter(FileOrder(selection, features));
    Index size = 0;
    for (Index j = 0; j < std::ssize(features); ++j) {
      const Index first = std::exchange(x.start[j], size);
      sort_and_merge(first, x.start[j + 1]);
      size = compact(j, features[j], first, x.start[j + 1]);
    }
    x.start.back() = size;
  }

  data::SparseColumns<T> x;
  std::vector<Index> missing;
  std::uint64_t hash = 0;

 private:
  /// Puts the entries in their columns, in the file's order. Those of CSR would each miss the cache, so they
  /// go first to a bin of neighbouring columns, with their column in the low bits of their row.
  void scatter(const FileOrder& order) {
    const Index p = std::ssize(order.columns);
    const std::vector<Index> counts = count_selected(order.columns);
    x.rows = std::ssize(selection_.rows);
    x.start.assign(p + 1, 0);
    for (Index k = 0; k < p; ++k) x.start[order.local[k] + 1] = counts[k];
    std::partial_sum(x.start.begin(), x.start.end(), x.start.begin());
    x.row_of = data::Buffer<std::int32_t>(x.start.back());
    x.values = data::Buffer<T>(x.start.back());
    const int bits = bin_bits();
    const Index width = Index{1} << bits;
    std::vector<Index> next;
    for (Index j = 0; j < p; j += width) next.push_back(x.start[j]);
    const bool in_order = std::ranges::is_sorted(order.local);
    matrix_.read(order.columns, [&](std::span<const Entry> entries, double done) {
      for (const Entry& entry : entries) {
        const Index row = kept_[entry.row];
        if (row == kAbsent) continue;
        const Index j = in_order ? entry.column : order.local[entry.column];
        const Index e = next[j >> bits]++;
        if (e >= x.values.size()) refuse_change();
        x.row_of[e] = static_cast<std::int32_t>((row << bits) | (j & (width - 1)));
        x.values[e] = static_cast<T>(entry.value);
      }
      show_(done);
    });
    for (Index j = 0; j < p && bits > 0; j += width) sort_bin(j, std::min(j + width, p), bits);
  }

  /// A bin has 2 to this power of columns: as many as the cache and the rows' spare bits allow.
  [[nodiscard]] int bin_bits() const {
    constexpr Index kBinEntries = Index{1} << 16;
    const Index columns = std::ssize(x.start) - 1;
    int bits = 0;
    while (matrix_.by_rows() && (Index{2} << bits) <= columns && (x.rows << (bits + 1)) <= INT32_MAX &&
           (x.start.back() / columns + 1) << (bits + 1) <= kBinEntries) {
      ++bits;
    }
    return bits;
  }

  void sort_bin(Index first, Index end, int bits) {
    const std::vector<std::int32_t> places(x.row_of.data() + x.start[first], x.row_of.data() + x.start[end]);
    const std::vector<T> values(x.values.data() + x.start[first], x.values.data() + x.start[end]);
    std::vector<Index> next(&x.start[first], &x.start[end]);
    for (std::size_t k = 0; k < places.size(); ++k) {
      const Index column = places[k] & ((1 << bits) - 1);
      if (first + column >= end || next[column] == x.start[first + column + 1]) refuse_change();
      const Index e = next[column]++;
      x.row_of[e] = places[k] >> bits;
      x.values[e] = values[k];
    }
  }

  /// For entries that differ from those that were counted.
  [[noreturn]] void refuse_change() const {
    throw InputError(source_.path + " changed while it was read; run again");
  }

  [[nodiscard]] std::vector<Index> count_selected(std::span<const Index> columns) const {
    if (std::ssize(selection_.rows) == source_.rows) return matrix_.count_entries(columns);
    std::vector<Index> counts(columns.size());
    matrix_.read(columns, [&](std::span<const Entry> entries, double /*done*/) {
      for (const Entry& entry : entries) counts[entry.column] += kept_[entry.row] == kAbsent ? 0 : 1;
    });
    return counts;
  }

  /// Of the entries in one row, the last takes their sum and the others become zeros.
  void sort_and_merge(Index first, Index end) {
    const std::int32_t* rows = x.row_of.data();
    if (std::adjacent_find(rows + first, rows + end, std::greater_equal()) == rows + end) return;
    std::vector<std::pair<std::int32_t, T>> entries;
    for (Index e = first; e < end; ++e) entries.emplace_back(x.row_of[e], x.values[e]);
    std::ranges::stable_sort(entries, {}, &std::pair<std::int32_t, T>::first);
    for (Index e = first; e < end; ++e) {
      std::tie(x.row_of[e], x.values[e]) = entries[e - first];
      if (e > first && rows[e] == rows[e - 1])
        x.values[e] = static_cast<T>(matrix_.sum(std::exchange(x.values[e - 1], 0), x.values[e]));
    }
  }

  /// Checks column j, moves it down to its start without its zeros, and returns its new end.
  Index compact(Index j, Index feature, Index first, Index end) {
    Index size = x.start[j];
    std::uint64_t of_values = 0;
    for (Index e = first; e < end; ++e) {
      const T value = x.values[e];
      const std::int32_t row = x.row_of[e];
      if (value == 0) continue;
      if (!std::isfinite(value)) {
        if (std::isinf(value) || selection_.missing != Missing::kMean)
          refuse_value(value, source_.place(selection_.rows[row], selection_.column(feature)));
        ++missing[j];
      }
      of_values +=
          mix_bits(mix_bits(row) ^ (std::isnan(value) ? 0 : std::bit_cast<std::uint64_t>(double{value})));
      x.row_of[size] = row;
      x.values[size++] = value;
    }
    hash += feature_hash(of_values, feature, false);
    return size;
  }

  const Source& source_;
  const Selection& selection_;
  const Hdf5Sparse& matrix_;
  std::function<void(double)> show_;
  std::vector<std::int32_t> kept_ = kept_positions(source_, selection_);
};

template <class T>
Filled fill_sparse_as(const Source& source, const Selection& selection, std::span<const Index> features) {
  SparseGatherer<T> gathered(source, selection, features,
                             [&](double done) { source.show_progress("reading", done); });
  std::vector<Index> columns(features.size());
  std::ranges::transform(features, columns.begin(), [&](Index feature) { return selection.column(feature); });
  return {data::make_sparse_store(std::move(gathered.x)), gathered.hash,
          MissingCounts(source, columns, gathered.missing)};
}

Filled fill_sparse(Source& source, const Selection& selection, std::span<const Index> features) {
  if (!selection.flipped.empty()) {
    throw InputError(
        source.path +
        " is sparse, and counts other alleles than the training data; write it with the same ones");
  }
  return source.tile_format.storage == data::Storage::kFloat32
             ? fill_sparse_as<float>(source, selection, features)
             : fill_sparse_as<double>(source, selection, features);
}

std::vector<Index> find_missing_entries(Source& source, const Selection& selection,
                                        std::span<const Index> columns, std::span<double> incomplete) {
  const std::vector<std::int32_t> kept = kept_positions(source, selection);
  std::vector<Index> missing(columns.size());
  source.sparse_entries()->read(columns, [&](std::span<const Entry> entries, double done) {
    for (const Entry& entry : entries) {
      if (!std::isnan(entry.value) || kept[entry.row] == kAbsent) continue;
      incomplete[entry.row] = 1;
      ++missing[entry.column];
    }
    source.show_progress("looking for missing values in", done);
  });
  return missing;
}

/// As CSC, from which a rank reads only its own columns, a band of features at a time.
template <class T>
std::vector<Index> write_sparse_as(const Source& source, const Selection& selection, hdf5::File& file) {
  constexpr Index kBandEntries = Index{4} << 20;
  constexpr Index kMostBands = 8;  // of CSR, since each takes passes over the whole file
  constexpr Index kChunkEntries = Index{1} << 18;
  const Hdf5Sparse& matrix = *source.sparse_entries();
  const Index band_entries = std::max(kBandEntries, matrix.by_rows() ? matrix.n_entries() / kMostBands : 0);
  const Index chunk = std::clamp<Index>(matrix.n_entries(), 1, kChunkEntries);
  hdf5::Array values = file.create_growing("/X/data", hdf5::native_type<T>(), chunk);
  hdf5::Array rows = file.create_growing("/X/indices", H5T_NATIVE_INT32, chunk);
  const std::vector<Index> counts = matrix.count_entries(selection.feature_columns());
  std::vector<Index> starts{0};
  std::vector<Index> missing;
  for (Index next = 0; next < selection.n_features;) {
    std::vector<Index> features;
    for (Index entries = 0; next < selection.n_features && entries < band_entries; entries += counts[next++])
      features.push_back(next);
    const SparseGatherer<T> band(source, selection, features, [&](double done) {
      const double reached =
          static_cast<double>(features.front()) + done * static_cast<double>(features.size());
      source.show_progress("reading", reached / static_cast<double>(selection.n_features));
    });
    for (const Index end : std::span(band.x.start).subspan(1)) starts.push_back(values.size() + end);
    values.append(band.x.start.back(), hdf5::native_type<T>(), band.x.values.data());
    rows.append(band.x.start.back(), H5T_NATIVE_INT32, band.x.row_of.data());
    missing.insert(missing.end(), band.missing.begin(), band.missing.end());
  }
  file.write("/X/indptr", starts);
  file.set_attribute("encoding-type", std::string("csc_matrix"), "/X");
  file.set_attribute("encoding-version", std::string("0.1.0"), "/X");  // so that anndata reads it
  file.set_shape_attribute("shape", {std::ssize(selection.rows), selection.n_features}, "/X");
  return missing;
}

std::vector<Index> write_sparse(Source& source, const Selection& selection, hdf5::File& file) {
  return source.tile_format.storage == data::Storage::kFloat32
             ? write_sparse_as<float>(source, selection, file)
             : write_sparse_as<double>(source, selection, file);
}

data::Footprint footprint_of_sparse(const Source& source) {
  const double cells = static_cast<double>(source.rows) * static_cast<double>(source.columns.size());
  return data::sparse_footprint(static_cast<double>(source.sparse_entries()->n_entries()) / cells,
                                data::entry_bytes(source.tile_format.storage));
}

}  // namespace

const StoreFiller kSparseFiller{
    .suits = [](const Source& source) { return source.sparse_entries() != nullptr; },
    .footprint = footprint_of_sparse,
    .fill = fill_sparse,
    .find_missing = find_missing_entries,
    .write = write_sparse};

}  // namespace les::input
