// 2-bit calls into the packed store, without ever unpacking them.

#include "les/data/stores/packed.hpp"

#include "les/input/genotypes/call_words.hpp"
#include "les/input/genotypes/packed_calls.hpp"
#include "les/input/stores/filler.hpp"

namespace les::input {
namespace {

using data::Genotypes;

/// Reads the selected rows of some columns, in batches that stay in the cache until they have been looked at.
class CallReader {
 public:
  CallReader(const Source& source, const Selection& selection)
      : source_(source),
        selection_(selection),
        rows_(std::ssize(selection.rows)),
        batch_(std::max<Index>(kBatchBytes / Genotypes(source.rows, 0).stride(), 1)),
        stride_(Genotypes(rows_, 0).stride()),
        picker_(selection.rows),
        sweeper_(rows_, stride_) {}

  /// Puts the k-th of the rising `columns` at target(k), and then calls done(k, calls, what a sweep found).
  template <class Target, class Done>
  void read(const char* doing, std::span<const Index> columns, const Target& target, const Done& done) const {
    const bool all_rows = rows_ == source_.rows;
    Genotypes whole(source_.rows, all_rows ? 0 : batch_);
    std::vector<std::uint8_t*> targets;
    for (Index first = 0; first < std::ssize(columns); first += batch_) {
      const Index count = std::min(batch_, std::ssize(columns) - first);
      targets.resize(count);
      for (Index k = 0; k < count; ++k) targets[k] = all_rows ? target(first + k) : whole.column(k);
      source_.packed_calls()->read(columns.subspan(first, count), targets);
      for (Index k = 0; k < count; ++k) {
        std::uint8_t* calls = target(first + k);
        if (!all_rows) picker_.pick(whole.column(k), calls);
        clear_padding(calls);
        done(first + k, calls, sweeper_.sweep(calls));
      }
      source_.show_progress(doing, static_cast<double>(first + count) / static_cast<double>(columns.size()));
    }
  }
  /// The same for columns that need not be kept.
  template <class Done>
  void scan(const char* doing, std::span<const Index> columns, const Done& done) const {
    Genotypes scratch(rows_, batch_);
    read(
        doing, columns, [&](Index k) { return scratch.column(k % batch_); }, done);
  }

  /// For a column that has a missing call.
  void require_imputation(const std::uint8_t* calls, Index column) const {
    if (selection_.missing == Missing::kMean) return;
    Index i = 0;
    while (Genotypes::code(calls, i) != Genotypes::kMissing) ++i;
    refuse_value(text::kNaN, source_.place(selection_.rows[i], column));
  }
  [[nodiscard]] Index words() const { return stride_ / 8; }

 private:
  static constexpr Index kBatchBytes = Index{256} << 10;

  void clear_padding(std::uint8_t* calls) const {
    const Index bytes = (rows_ + 3) / 4;
    for (Index i = rows_; i < 4 * bytes; ++i) Genotypes::set(calls, i, Genotypes::kNone);
    std::memset(calls + bytes, 0xFF, stride_ - bytes);
  }

  const Source& source_;
  const Selection& selection_;
  Index rows_;
  Index batch_;
  Index stride_;
  RowPicker picker_;
  CallSweeper sweeper_;
};

/// No copy and two copies are the codes whose two bits are equal.
void count_other_allele(std::uint8_t* column, Index words) {
  for (Index w = 0; w < words; ++w) {
    std::uint64_t calls = call_word(column, w);
    calls ^= 3 * (~(calls ^ (calls >> 1U)) & kLowBitOfCalls);
    std::memcpy(column + 8 * w, &calls, 8);
  }
}

Filled fill_packed(Source& source, const Selection& selection, std::span<const Index> features) {
  const FileOrder order(selection, features);
  const CallReader reader(source, selection);
  Genotypes x(std::ssize(selection.rows), std::ssize(features));
  std::vector<Index> missing(features.size());
  std::uint64_t hash = 0;
  const auto target = [&](Index k) { return x.column(order.local[k]); };
  reader.read("reading", order.columns, target, [&](Index k, std::uint8_t* calls, CallSweeper::Result found) {
    missing[k] = found.missing;
    if (found.missing > 0) reader.require_imputation(calls, order.columns[k]);
    const Index feature = features[order.local[k]];
    const bool flip = selection.is_flipped(feature);
    if (flip) count_other_allele(calls, reader.words());
    hash += feature_hash(found.hash, feature, flip);
  });
  return {data::make_packed_store(std::move(x)), hash, MissingCounts(source, order.columns, missing)};
}

std::vector<Index> find_missing_calls(Source& source, const Selection& selection,
                                      std::span<const Index> columns, std::span<double> incomplete) {
  const CallReader reader(source, selection);
  std::vector<Index> missing(columns.size());
  std::vector<std::uint64_t> ever_missing(reader.words());
  reader.scan("looking for missing values in", columns,
              [&](Index k, const std::uint8_t* calls, CallSweeper::Result found) {
                missing[k] = found.missing;
                for (Index w = 0; found.missing > 0 && w < reader.words(); ++w)
                  ever_missing[w] |= missing_calls(call_word(calls, w));
              });
  for (std::size_t i = 0; i < selection.rows.size(); ++i) {
    if (((ever_missing[i / 32] >> (2 * (i % 32))) & 1U) != 0) incomplete[selection.rows[i]] = 1;
  }
  return missing;
}

std::vector<Index> write_packed(Source& source, const Selection& selection, hdf5::File& file) {
  const Index n = std::ssize(selection.rows);
  const Index p = selection.n_features;
  const Index bytes = (n + 3) / 4;
  const hdf5::Array x = file.create_array("/X", H5T_NATIVE_UINT8, {p, bytes});
  const CallReader reader(source, selection);
  std::vector<Index> missing(p);
  std::vector<std::uint8_t> block;
  reader.scan("reading", selection.feature_columns(),
              [&](Index j, const std::uint8_t* calls, CallSweeper::Result found) {
                missing[j] = found.missing;
                if (found.missing > 0) reader.require_imputation(calls, selection.column(j));
                block.insert(block.end(), calls, calls + bytes);
                if (std::ssize(block) < kCachedTileBytes && j + 1 < p) return;
                const Index count = std::ssize(block) / bytes;
                x.write({j + 1 - count, 0, count, bytes}, H5T_NATIVE_UINT8, block.data());
                block.clear();
              });
  file.set_attribute("encoding-type", std::string(ImportedCalls::kEncodingType), "/X");
  file.set_shape_attribute("shape", {n, p}, "/X");
  file.set_attribute("layout", std::string("features_by_samples"));
  return missing;
}

}  // namespace

const StoreFiller kPackedFiller{
    .suits = [](const Source& source) { return source.packed_calls() != nullptr; },
    .footprint = [](const Source&) { return data::kPackedFootprint; },
    .fill = fill_packed,
    .find_missing = find_missing_calls,
    .write = write_packed,
    .import_version = 2};

}  // namespace les::input
