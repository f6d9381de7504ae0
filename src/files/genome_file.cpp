#include "les/files/genome_file.hpp"

#include <algorithm>

#include "les/parallel/error.hpp"

namespace les::files {

void write_genome(hdf5::File& file, const data::GenomeMap& genome) {
  if (genome.empty()) return;
  file.write("/genome/chromosome_names", genome.chromosome_names);
  file.write("/genome/chromosome", genome.chromosome);
  file.write("/genome/position", genome.position);
}

data::GenomeMap read_genome(const hdf5::File& file, Index n_features) {
  if (!file.has_group("/genome")) return {};
  data::GenomeMap genome{file.read_names("/genome/chromosome_names"),
                         file.read<std::int32_t>("/genome/chromosome"), file.read<Index>("/genome/position")};
  const auto is_named = [&](Index which) { return which >= 0 && which < genome.chromosome_names.size(); };
  if (std::ssize(genome.chromosome) != n_features || std::ssize(genome.position) != n_features ||
      !std::ranges::all_of(genome.chromosome, is_named)) {
    throw InputError(file.name() + " is damaged: /genome does not match the features; make the file again");
  }
  return genome;
}

}  // namespace les::files
