#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "les/data/names.hpp"

namespace les::data {

/// Where each variant lies, in 12 bytes. Empty for data that does not say.
struct GenomeMap {
  Names chromosome_names;                ///< in the order of their first variants
  std::vector<std::int32_t> chromosome;  ///< among those
  std::vector<Index> position;           ///< in base pairs; 0 when it is not known, as in PLINK

  [[nodiscard]] bool empty() const { return position.empty(); }

  /// Keeps only these variants, given in rising order.
  void keep(std::span<const Index> variants) {
    if (empty()) return;
    for (std::size_t i = 0; i < variants.size(); ++i) {
      chromosome[i] = chromosome[variants[i]];
      position[i] = position[variants[i]];
    }
    chromosome.resize(variants.size());
    position.resize(variants.size());
  }
};

}  // namespace les::data
