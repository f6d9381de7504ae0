#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "les/parallel/error.hpp"
#include "les/results/stability_file.hpp"
#include "les/results/study_file.hpp"
#include "replicate_parts.hpp"

namespace les::results {
namespace {

template <class Result>
struct ShardFile {
  std::string path;
  Result result;
  RowSets row_sets;
};

std::string shard_label(const study::Shard& shard) {
  return fmt::format("{}/{}", shard.index, shard.count);
}

bool have_same_methods(const study::StudyResult& one, const study::StudyResult& other) {
  const auto identity = [](const study::MethodResult& method) {
    return std::tie(method.example, method.penalty, method.tune, method.features.size, method.groups.size);
  };
  return std::ranges::equal(one.methods, other.methods, {}, identity, identity);
}

bool have_same_methods(const study::StabilityResult& one, const study::StabilityResult& other) {
  const auto identity = [](const study::StabilityResult& result) {
    return std::tie(result.total, result.groups.size, result.groups.budget, result.features.size,
                    result.features.budget);
  };
  return identity(one) == identity(other);
}

/// The versions may differ: one that changes a study's numbers says so in its settings.
template <class File>
void check_same_study(const std::string& path, const File& part, const std::string& first_path,
                      const File& first) {
  std::string difference = settings_difference(part.provenance.settings, first.provenance.settings);
  if (difference.empty() && part.result.shard.count != first.result.shard.count) {
    difference = fmt::format("{} shards instead of {}", part.result.shard.count, first.result.shard.count);
  }
  if (difference.empty() && !have_same_methods(part.result, first.result)) difference = "other methods";
  if (difference.empty()) return;
  const bool first_is_older = difference == kOtherConventions &&
                              first.provenance.settings.find("\nconventions = ") == std::string::npos;
  throw InputError(fmt::format("{} (shard {}) does not match {}: it was made with {}; run {} again", path,
                               shard_label(part.result.shard), first_path, difference,
                               first_is_older ? "the shard of " + first_path : "that shard"));
}

template <class Result>
void check_all_present(const std::map<Index, ShardFile<Result>>& shards, Index count) {
  constexpr std::size_t kMostNamed = 20;
  const Index n_missing = count - std::ssize(shards);
  if (n_missing == 0) return;
  std::vector<std::string> missing;
  for (Index index = 0; index < count && missing.size() < kMostNamed; ++index) {
    if (!shards.contains(index)) missing.push_back(shard_label({index, count}));
  }
  if (n_missing > std::ssize(missing)) missing.push_back(fmt::format("and {} more", n_missing - kMostNamed));
  throw InputError(fmt::format("missing {} {}; run `--shard {}` and give every part to merge",
                               n_missing == 1 ? "shard" : "shards", fmt::join(missing, ", "),
                               missing.front()));
}

/// A measure that some version did not write would pass for 0 in that version's replicates.
void keep_common_measures(std::vector<study::StudyResult>& shards) {
  for (std::size_t m = 0; m < shards.front().methods.size(); ++m) {
    std::map<std::string, std::size_t> shards_with;
    for (const study::StudyResult& shard : shards) {
      for (const auto& measure : shard.methods[m].measures) ++shards_with[measure.first];
    }
    for (study::StudyResult& shard : shards) {
      std::erase_if(shard.methods[m].measures,
                    [&](const auto& measure) { return shards_with[measure.first] < shards.size(); });
    }
  }
}

/// The first file, with the results and the rows of all. `join` gets the shards' results in order.
template <class File, class Join>
File merge_files(const std::vector<std::string>& paths, File (*read)(const std::string&),
                 RowSets File::*row_sets, const Join& join) {
  using Result = decltype(File::result);
  File whole = read(paths.front());
  std::map<Index, ShardFile<Result>> shards;
  std::set<std::string> versions;
  for (const std::string& path : paths) {
    File part = read(path);
    check_same_study(path, part, paths.front(), whole);
    versions.insert(part.provenance.version);
    const study::Shard shard = part.result.shard;
    if (shards.contains(shard.index)) {
      throw InputError(fmt::format("shard {} is repeated: {} and {} both hold it; give each shard once",
                                   shard_label(shard), shards[shard.index].path, path));
    }
    shards[shard.index] = {path, std::move(part.result), std::move(part.*row_sets)};
  }
  check_all_present(shards, whole.result.shard.count);

  std::vector<Result> results;
  for (auto& [index, shard] : shards) {
    if (!shard.row_sets.empty()) (whole.*row_sets).resize(whole.result.total);
    const std::vector<Index> replicates = shard.result.shard.replicates(shard.result.total);
    for (std::size_t i = 0; i < shard.row_sets.size(); ++i) {
      (whole.*row_sets).at(replicates[i]) = std::move(shard.row_sets[i]);
    }
    results.push_back(std::move(shard.result));
  }
  whole.result = join(results);
  whole.provenance.version = fmt::format("{}", fmt::join(versions, ", "));
  whole.provenance.unconverged = whole.result.unconverged;
  return whole;
}

}  // namespace

StudyFile merge_shards(const std::vector<std::string>& paths) {
  return merge_files(paths, read_study, &StudyFile::test_rows, [](std::vector<study::StudyResult>& shards) {
    keep_common_measures(shards);
    return study::join_shards(shards);
  });
}

StabilityFile merge_stability_shards(const std::vector<std::string>& paths) {
  return merge_files(
      paths, read_stability, &StabilityFile::first_halves,
      [](const std::vector<study::StabilityResult>& shards) { return study::join_shards(shards); });
}

}  // namespace les::results
