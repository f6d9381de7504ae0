#pragma once

#include <map>
#include <memory>
#include <unordered_map>

#include "les/io/input/source.hpp"
#include "les/io/text/grid.hpp"

namespace les::io::input {

/// Delimited text. Opening it takes one pass, which finds what each column is; each read takes another.
class TextSource final : public Source {
 public:
  TextSource(const Request& request, Notes& notes);
  void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) override;
  [[nodiscard]] std::string place(Index row, Index column) const override {
    return grid_.place(picks_[column].variable, row);
  }

 private:
  enum class Role : std::uint8_t { kUnused, kFeature, kVariable, kUnnamed, kPerhapsIdentifier };
  /// A column: one of the grid's variables, or with a level, an indicator of it.
  struct Pick {
    Index variable;
    Index level;
  };

  // Opening, in text_columns.cpp.
  void assign_training_roles(const Request& request);
  void assign_matching_roles(const Request& request);
  void code_training_column(Index variable, Notes& notes);
  void code_matching_column(Index variable);
  void add_factor(Index variable, const data::Factor& factor);
  void add_column(const std::string& name, Pick pick);
  [[nodiscard]] bool holds_identifiers(Index variable) const;
  void read_sample_names();
  void describe(Notes& notes) const;

  // Reading, in text_source.cpp.
  [[nodiscard]] double indicator(const Pick& pick, std::string_view cell) const;
  template <class T>
  T value(const Pick& pick, std::string_view cell);
  template <class T>
  void read_by_samples(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink);
  template <class T>
  void read_by_variables(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink);

  text::Grid grid_;
  std::vector<Role> roles_;
  std::vector<text::Survey::Plan> plans_;
  std::unique_ptr<text::Survey> survey_;
  std::unordered_map<Index, const data::Factor*> known_factors_;
  std::vector<Pick> picks_;
  std::unordered_map<Index, std::map<std::string, Index>> level_of_word_;
  std::vector<Index> identifiers_;
};

}  // namespace les::io::input
