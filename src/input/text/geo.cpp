#include "les/input/text/geo.hpp"

#include <fmt/format.h>

#include <map>

#include "les/files/unicode.hpp"
#include "les/input/labeller.hpp"
#include "les/input/name_index.hpp"
#include "les/input/text/records.hpp"

namespace les::input {
namespace {

/// The values of one key, by the samples' places in the !Sample_ lines.
struct Attribute {
  Index line = 0;
  bool is_characteristic = false;
  std::map<Index, std::string> values;

  // A key that a sample has twice keeps both values, so that neither passes for the only one.
  void add(Index sample, const std::string& value) {
    const auto [held, fresh] = values.try_emplace(sample, value);
    if (!fresh && held->second != value) held->second += "; " + value;
  }
};

}  // namespace

std::vector<CellColumn> read_geo_samples(const ReadOptions& options, char delimiter,
                                         const data::Names& samples) {
  constexpr std::string_view kMark = "!Sample_";
  Labeller<std::string> keys;
  std::vector<Attribute> attributes;
  data::Names accessions;
  auto reader = text::RecordReader::of_lists(options.path, options.encoding, delimiter);
  while (reader.next() && !text::is_one_of(reader.cells()[0], {"!series_matrix_table_begin", "id_ref"})) {
    const text::Cells& cells = reader.cells();
    if (reader.marked_as_comment()) continue;
    if (!cells[0].starts_with('!')) break;
    if (!cells[0].starts_with(kMark)) continue;
    const std::string field(cells[0].substr(kMark.size()));
    for (Index sample = 0; sample + 1 < std::ssize(cells); ++sample) {
      const std::string cell = text::clean(cells[sample + 1]);
      if (field == "geo_accession") accessions.push_back(cell);
      if (cell.empty()) continue;
      // Samples that lack a key have their later ones on earlier lines, so the key counts and the line does
      // not.
      const std::size_t colon = field.starts_with("characteristics") ? cell.find(':') : std::string::npos;
      std::string key = colon == std::string::npos ? field : text::clean(cell.substr(0, colon));
      if (colon != std::string::npos && field.ends_with("ch2")) key += ":ch2";
      const Index which = keys(key);
      if (which == std::ssize(attributes))
        attributes.push_back({reader.line(), colon != std::string::npos, {}});
      attributes[which].add(sample, colon == std::string::npos ? cell : text::clean(cell.substr(colon + 1)));
    }
  }
  const NameIndex by_accession(accessions, options.path);
  std::vector<CellColumn> columns;
  Index n_characteristics = 0;
  for (std::size_t k = 0; k < attributes.size(); ++k) {
    const std::string& key = keys.labels()[k];
    data::Names cells;
    for (Index row = 0; row < samples.size(); ++row) {
      const auto found =
          attributes[k].values.find(accessions.size() > 0 ? by_accession.find(samples[row]) : row);
      cells.push_back(found == attributes[k].values.end() ? "" : found->second);
    }
    const auto place = [path = options.path, line = attributes[k].line, key, &samples](Index row) {
      return fmt::format("{}, from line {}: {} of sample {}", path, line, text::shown(key),
                         text::shown(samples[row]));
    };
    // The characteristics first, since a message lists only a few.
    columns.insert(attributes[k].is_characteristic ? columns.begin() + n_characteristics++ : columns.end(),
                   {key, std::move(cells), place, options.path, delimiter});
  }
  return columns;
}

}  // namespace les::input
