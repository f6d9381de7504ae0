#include "les/input/fingerprint.hpp"

#include <zlib.h>

#include "les/input/hdf5/imported.hpp"
#include "les/input/stores/filler.hpp"

namespace les::input {
namespace {

/// A checksum of anything that parallel::Packer takes, made without a copy.
class Checksum {
 public:
  template <class... T>
  void operator()(const T&... values) {
    (add(values), ...);
  }
  [[nodiscard]] std::uint64_t value() const { return state_; }

 private:
  template <class T>
  void add(const T& item) {
    if constexpr (std::is_arithmetic_v<T>) {
      state_ = mix_bits(state_ ^ static_cast<std::uint64_t>(item));
    } else if constexpr (requires { item.data(); }) {
      add(item.size());
      if constexpr (std::is_arithmetic_v<typename T::value_type>) {
        add(crc32_z(0, reinterpret_cast<const Bytef*>(item.data()), item.size() * sizeof(item[0])));
      } else {
        for (const auto& one : item) add(one);
      }
    } else {
      const_cast<T&>(item).fields(*this);
    }
  }
  std::uint64_t state_ = 0;
};

}  // namespace

std::uint64_t fingerprint(const data::Dataset& dataset, std::uint64_t hash_of_x) {
  Checksum checksum;
  checksum(hash_of_x, static_cast<Index>(dataset.x->shift()), dataset.schema, dataset.groups, dataset.y,
           dataset.weights, dataset.covariates);
  // Each later version's row variables count only when the data has one of them.
  for (int version = 2; version <= kImportVersion; ++version) {
    const auto is_present = [&](const RowVariable& kind) {
      return kind.import_version == version && !(dataset.*kind.values).empty();
    };
    if (std::ranges::none_of(row_variables(), is_present)) continue;
    for (const RowVariable& kind : row_variables()) {
      if (kind.import_version == version) checksum(dataset.*kind.values);
    }
  }
  return checksum.value();
}

}  // namespace les::input
