#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/data/groups.hpp"
#include "les/files/hdf5.hpp"
#include "les/results/provenance.hpp"

/// What the kinds of result file have in common.
namespace les::results {

/// Writes the provenance, lets `fill` add the rest, and only then replaces `path`.
void write_file(const std::string& path, const Provenance& provenance,
                const std::function<void(hdf5::File&)>& fill);

/// Throws InputError, calling the file damaged at `object`, unless `holds`.
void require(bool holds, const hdf5::File& file, const std::string& object);

std::string text(const hdf5::File& file, const std::string& key);

template <class T>
T number(const hdf5::File& file, const std::string& key, const std::string& object = "/") {
  const std::optional<T> value = file.attribute<T>(key, object);
  require(value.has_value(), file, "the attribute " + key);
  return value.value_or(T{});
}

template <class T>
std::vector<T> read_sized(const hdf5::File& file, const std::string& object, Index size) {
  require(file.array(object).size() == size, file, object);
  return file.read<T>(object);
}

template <class T>
void write_matrix(hdf5::File& file, const std::string& object, const std::vector<T>& values, Index rows,
                  Index columns) {
  const hdf5::Array array = file.create_array(object, hdf5::native_type<T>(), {rows, columns});
  if (!values.empty()) array.write({0, 0, rows, columns}, hdf5::native_type<T>(), values.data());
}

/// Offsets that rise from 0 to `n_items` and mark off `n_lists` lists.
std::vector<Index> read_offsets(const hdf5::File& file, const std::string& object, Index n_lists,
                                Index n_items);

/// As GROUP/indptr and GROUP/indices.
void write_lists(hdf5::File& file, const std::string& group, const data::Lists& lists);
data::Lists read_lists(const hdf5::File& file, const std::string& group, Index n_lists, Index item_limit);

void write_features(hdf5::File& file, const data::Names& features, const data::Groups& groups);
data::Groups read_groups(const hdf5::File& file, Index n_features);

}  // namespace les::results
