#include "replicate_parts.hpp"

#include "result_parts.hpp"

namespace les::results {
namespace {

/// Fills up a set that is shorter than the longest, as sets of whole subjects are.
constexpr std::int32_t kNoRow = -1;

}  // namespace

void write_shard(hdf5::File& file, const study::Shard& shard, Index total) {
  file.set_attribute("n_replicates", total);
  file.set_attribute("shard_index", shard.index);
  file.set_attribute("shard_count", shard.count);
  file.write("/replicates", shard.replicates(total));
}

std::vector<Index> read_shard(const hdf5::File& file, study::Shard& shard, Index& total) {
  total = number<Index>(file, "n_replicates");
  shard = {number<Index>(file, "shard_index"), number<Index>(file, "shard_count")};
  require(shard.index >= 0 && shard.index < shard.count, file, "the attribute shard_index");
  std::vector<Index> replicates = file.read<Index>("/replicates");
  require(total / shard.count <= std::ssize(replicates) && replicates == shard.replicates(total), file,
          "/replicates");
  return replicates;
}

void write_row_sets(hdf5::File& file, const std::string& object, const RowSets& sets) {
  Index n_rows = 0;
  for (const std::vector<std::int32_t>& set : sets) n_rows = std::max(n_rows, std::ssize(set));
  const hid_t type = hdf5::native_type<std::int32_t>();
  const hdf5::Array array = file.create_array(object, type, {std::ssize(sets), n_rows});
  for (Index i = 0; i < std::ssize(sets); ++i) {
    std::vector<std::int32_t> padded = sets[i];
    padded.resize(n_rows, kNoRow);
    array.write({i, 0, 1, n_rows}, type, padded.data());
  }
}

RowSets read_row_sets(const hdf5::File& file, const std::string& object, Index n_sets) {
  const hdf5::Array array = file.array(object);
  const hdf5::Shape& shape = array.shape();
  require(shape.size() == 2 && shape[0] == n_sets, file, object);
  RowSets sets(n_sets);
  for (Index i = 0; i < n_sets; ++i) {
    sets[i].resize(shape[1]);
    array.read({i, 0, 1, shape[1]}, hdf5::native_type<std::int32_t>(), sets[i].data());
    std::erase(sets[i], kNoRow);
  }
  return sets;
}

}  // namespace les::results
