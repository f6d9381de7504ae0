#pragma once

#include <string>
#include <vector>

#include "les/input/read_dataset.hpp"

namespace les::input {

struct GivenFolds {
  std::vector<Index> ids;          ///< one a kept row, renumbered from 0
  std::vector<std::string> names;  ///< the file's label for each id

  template <class Archive>
  void fields(Archive& archive) {
    archive(ids, names);
  }
};
/// `given` is a file, or obs:COLUMN of the AnnData that was read with `options`. Not collective.
GivenFolds read_fold_ids(const std::string& given, const LoadedData& data, const Reporter& reporter = {},
                         const ReadOptions& options = {});

}  // namespace les::input
