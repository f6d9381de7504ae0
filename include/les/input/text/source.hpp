#pragma once

#include <map>
#include <memory>
#include <unordered_map>

#include "les/input/text/roles.hpp"

namespace les::input {

/// Delimited text. Opening it takes one pass, which finds what each column is; each read takes another.
class TextSource final : public Source {
 public:
  TextSource(const Request& request, Notes& notes);
  void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) override;
  [[nodiscard]] std::string place(Index row, Index column) const override {
    return oriented_.place(origins_[column].variable, row);
  }

 private:
  /// A column: one of the grid's variables, or with a level, an indicator of it.
  struct Origin {
    Index variable;
    Index level;
  };

  // Opening, in source_columns.cpp.
  void take_census(const ReadOptions& options);
  void code_training_column(Index variable, const ReadOptions& options, Notes& notes);
  void code_words(Index variable, const ReadOptions& options, Notes& notes);
  void code_matching_column(Index variable, NewLevels rule, Notes& notes);
  void add_factor(Index variable, const data::Factor& factor, NewLevels rule, Notes& notes);
  void add_column(const std::string& name, Origin origin);
  void apply_plink_conventions(const Request& request, Notes& notes);

  // The samples' names, in source_identifiers.cpp.
  [[nodiscard]] bool holds_identifiers(Index variable) const;
  [[nodiscard]] data::Names cells_of(Index variable);
  void read_sample_names();
  void require_row_names(const data::Names& row_names) const;

  // What may have been misread, in source_doubts.cpp.
  void refuse_rows_of_labels() const;
  void require_trained_columns(const data::Schema& schema, Notes& notes) const;
  [[nodiscard]] std::string layout_hint() const;
  void warn_of_doubtful_header(Notes& notes) const;
  void describe_feature_rows(Notes& notes) const;
  void describe_columns(Notes& notes) const;
  void describe_text(const ReadOptions& options, Notes& notes) const;

  // Reading, in source.cpp.
  [[nodiscard]] double indicator(const Origin& origin, std::string_view cell) const;
  template <class T>
  T value(const Origin& origin, std::string_view cell);
  template <class T>
  void read_by_samples(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink);
  template <class T>
  void read_by_variables(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink);

  text::OrientedCells oriented_;
  TextRoles roles_;
  std::unique_ptr<text::Census> census_;
  std::vector<Origin> origins_;
  std::unordered_map<Index, std::map<std::string, Index>> level_of_word_;  ///< by text::plain_blanks
  std::vector<Index> identifiers_;
  data::Names left_out_dates_;
  data::Names left_out_empty_;
};

}  // namespace les::input
