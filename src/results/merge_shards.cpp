#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "les/parallel/error.hpp"
#include "les/results/study_file.hpp"

namespace les::results {
namespace {

struct ShardFile {
  std::string path;
  study::StudyResult result;
  std::vector<std::vector<std::int32_t>> test_rows;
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

/// The versions may differ: one that changes a study's numbers says so in its settings.
void check_same_study(const std::string& path, const StudyFile& part, const std::string& first_path,
                      const StudyFile& first) {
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

void check_all_present(const std::map<Index, ShardFile>& shards, Index count) {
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

}  // namespace

StudyFile merge_shards(const std::vector<std::string>& paths) {
  StudyFile whole = read_study(paths.front());
  std::map<Index, ShardFile> shards;
  std::set<std::string> versions;
  for (const std::string& path : paths) {
    StudyFile part = read_study(path);
    check_same_study(path, part, paths.front(), whole);
    versions.insert(part.provenance.version);
    const study::Shard shard = part.result.shard;
    if (shards.contains(shard.index)) {
      throw InputError(fmt::format("shard {} is repeated: {} and {} both hold it; give each shard once",
                                   shard_label(shard), shards[shard.index].path, path));
    }
    shards[shard.index] = {path, std::move(part.result), std::move(part.test_rows)};
  }
  check_all_present(shards, whole.result.shard.count);

  std::vector<study::StudyResult> results;
  if (whole.provenance.kind == "splits") whole.test_rows.resize(whole.result.total);
  for (auto& [index, shard] : shards) {
    for (std::size_t i = 0; i < shard.test_rows.size(); ++i) {
      whole.test_rows.at(shard.result.replicates[i]) = std::move(shard.test_rows[i]);
    }
    results.push_back(std::move(shard.result));
  }
  keep_common_measures(results);
  whole.result = study::join_shards(results);
  whole.provenance.version = fmt::format("{}", fmt::join(versions, ", "));
  whole.provenance.unconverged = whole.result.unconverged;
  return whole;
}

}  // namespace les::results
