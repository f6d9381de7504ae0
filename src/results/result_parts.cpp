#include "result_parts.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "les/files/output_file.hpp"
#include "les/parallel/error.hpp"

namespace les::results {

void write_file(const std::string& path, const Provenance& provenance,
                const std::function<void(hdf5::File&)>& fill) {
  files::OutputFile output(path);
  auto file = hdf5::File::create(output.temporary(), path);
  file.set_attribute("format_version", provenance.format_version);
  file.set_attribute("kind", provenance.kind);
  file.set_attribute("version", provenance.version);
  file.set_attribute("command", provenance.command);
  file.set_attribute("options", provenance.options);
  file.set_attribute("settings", provenance.settings);
  file.set_attribute("seed", provenance.seed);
  file.set_attribute("ranks", provenance.ranks);
  file.set_attribute("ranks_per_fit", provenance.ranks_per_fit);
  file.set_attribute("input_fingerprint", provenance.input_fingerprint);
  file.set_attribute("family", provenance.family);
  file.set_attribute("unconverged", provenance.unconverged);
  fill(file);
  file.close();
  output.commit();
}

void require(bool holds, const hdf5::File& file, const std::string& object) {
  if (holds) return;
  throw InputError(fmt::format(
      "{} is damaged: {} is missing or does not match the rest; make the result again", file.name(), object));
}

std::string text(const hdf5::File& file, const std::string& key) {
  const std::optional<std::string> value = file.text_attribute(key);
  require(value.has_value(), file, "the attribute " + key);
  return value.value_or("");
}

std::vector<Index> read_offsets(const hdf5::File& file, const std::string& object, Index n_lists,
                                Index n_items) {
  std::vector<Index> start = read_sized<Index>(file, object, n_lists + 1);
  require(start.front() == 0 && start.back() == n_items && std::ranges::is_sorted(start), file, object);
  return start;
}

void write_lists(hdf5::File& file, const std::string& group, const data::Lists& lists) {
  file.write(group + "/indptr", lists.start);
  file.write(group + "/indices", lists.items);
}

data::Lists read_lists(const hdf5::File& file, const std::string& group, Index n_lists, Index item_limit) {
  data::Lists lists;
  lists.items = file.read<Index>(group + "/indices");
  lists.start = read_offsets(file, group + "/indptr", n_lists, std::ssize(lists.items));
  require(std::ranges::all_of(lists.items, [&](Index item) { return item >= 0 && item < item_limit; }), file,
          group + "/indices");
  return lists;
}

void write_features(hdf5::File& file, const data::Names& features, const data::Groups& groups) {
  file.write("/feature_names", features);
  file.write("/group_names", groups.names);
  write_lists(file, "/membership", groups.members);
}

data::Groups read_groups(const hdf5::File& file, Index n_features) {
  data::Groups groups{file.read_names("/group_names"), {}, n_features};
  groups.members = read_lists(file, "/membership", groups.names.size(), n_features);
  return groups;
}

}  // namespace les::results
