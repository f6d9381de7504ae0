#include "les/results/stability_file.hpp"

#include <fmt/format.h>

#include "les/files/genome_file.hpp"
#include "les/parallel/error.hpp"
#include "replicate_parts.hpp"
#include "result_parts.hpp"

namespace les::results {
namespace {

/// `noun` is "group" or "feature".
void write_votes(hdf5::File& file, const std::string& noun, const study::Votes& votes, double threshold) {
  file.write("/stability/" + noun + "_probability", votes.probabilities());
  file.write("/stability/selected_" + noun + "s", votes.selected(threshold));
  write_lists(file, "/stability/kept_" + noun + "s", votes.kept);
  file.set_attribute(noun + "_candidates", votes.candidates);
  file.set_attribute(noun + "_effective_candidates", votes.effective_candidates);
  file.set_attribute(noun + "_budget", votes.budget);
  file.set_attribute(noun + "_bound", votes.bound(threshold));
  file.set_attribute("false_" + noun + "s", votes.false_allowed);
}

study::Votes read_votes(const hdf5::File& file, const std::string& noun, Index size, Index n_halves) {
  study::Votes votes{size,
                     number<Index>(file, noun + "_candidates"),
                     number<Index>(file, noun + "_effective_candidates"),
                     number<Index>(file, noun + "_budget"),
                     number<double>(file, "false_" + noun + "s"),
                     read_lists(file, "/stability/kept_" + noun + "s", n_halves, size)};
  require(0 <= votes.budget && votes.budget <= votes.effective_candidates &&
              votes.effective_candidates <= votes.candidates && votes.candidates <= size,
          file, "the attribute " + noun + "_budget");
  return votes;
}

}  // namespace

void write_stability(const std::string& path, const StabilityFile& stability) {
  const study::StabilityResult& result = stability.result;
  Provenance provenance = stability.provenance;
  provenance.format_version = 2;  // the first that has this kind
  write_file(path, provenance, [&](hdf5::File& file) {
    write_shard(file, result.shard, result.total);
    file.set_attribute("response", stability.response);
    file.set_attribute("n_rows", std::ssize(stability.rows));
    file.set_attribute("penalty", result.penalty);
    file.set_attribute("shape", result.shape);
    file.set_attribute("threshold", result.threshold);
    file.set_attribute("explained_halves", result.explained_halves);
    file.set_attribute("promise", result.promise());
    write_features(file, stability.feature_names, stability.groups);
    files::write_genome(file, stability.genome);
    write_votes(file, "group", result.groups, result.threshold);
    write_votes(file, "feature", result.features, result.threshold);
    file.write("/stability/group_weight", result.group_weights);
    file.write("/stability/rows", stability.rows);
    write_row_sets(file, "/stability/first_half", stability.first_halves);
    file.write("/stability/data_warnings", result.data_warnings);
    file.write("/warnings", result.advice());
  });
}

StabilityFile read_stability(const std::string& path) {
  StabilityFile stability;
  stability.provenance = read_provenance(path);
  if (stability.provenance.kind != "stability") {
    throw InputError(fmt::format("{} is a result of `les {}`; give one from `les stability`", path,
                                 stability.provenance.kind));
  }
  const auto file = hdf5::File::open(path);
  stability.response = text(file, "response");
  stability.feature_names = file.read_names("/feature_names");
  stability.groups = read_groups(file, stability.feature_names.size());
  stability.genome = files::read_genome(file, stability.groups.n_features);
  stability.rows = file.read<Index>("/stability/rows");

  study::StabilityResult& result = stability.result;
  const Index n_pairs = std::ssize(read_shard(file, result.shard, result.total));
  stability.first_halves = read_row_sets(file, "/stability/first_half", n_pairs);
  result.penalty = text(file, "penalty");
  result.shape = number<double>(file, "shape");
  result.name_walked_penalty(stability.groups);  // older results name the one that was asked for
  result.threshold = number<double>(file, "threshold");
  require(result.threshold > 0.5 && result.threshold <= 1, file, "the attribute threshold");
  result.group_weights = read_sized<double>(file, "/stability/group_weight", stability.groups.size());
  result.groups = read_votes(file, "group", stability.groups.size(), 2 * n_pairs);
  result.features = read_votes(file, "feature", stability.groups.n_features, 2 * n_pairs);
  result.explained_halves = number<Index>(file, "explained_halves");
  result.data_warnings = file.read_strings("/stability/data_warnings");
  result.unconverged = stability.provenance.unconverged;
  return stability;
}

}  // namespace les::results
