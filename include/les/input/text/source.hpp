#pragma once

#include <map>
#include <memory>
#include <unordered_map>

#include "les/input/text/roles.hpp"
#include "les/input/text/variables.hpp"

namespace les::input {

/// Delimited text. Opening it takes one pass, which finds what each column is; each read takes another.
class TextSource final : public Source {
 public:
  TextSource(const Request& request, Notes& notes);
  void read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) override;
  [[nodiscard]] std::string place(Index row, Index column) const override {
    return oriented_.place(origins_[column].variable, row);
  }
  [[nodiscard]] std::vector<data::Names> covariate_choices() const override;

 private:
  /// A column: one of the grid's variables, or with a level, an indicator of it.
  struct Origin {
    Index variable;
    Index level;
  };

  // Opening, in source_columns.cpp.
  [[nodiscard]] data::Names read_geo_columns(const ReadOptions& options);
  void add_geo_variables(const Request& request, Notes& notes);
  void take_census(const ReadOptions& options);
  void code_training_column(Index variable, const ReadOptions& options, Notes& notes);
  void code_words(Index variable, const ReadOptions& options, Notes& notes);
  void code_matching_column(Index variable, NewLevels rule, Notes& notes);
  void add_factor(Index variable, const data::Factor& factor, NewLevels rule, Notes& notes);
  void add_column(const std::string& name, Origin origin);
  void apply_plink_conventions(const Request& request, Notes& notes);

  // The samples' names, in source_identifiers.cpp.
  void read_id_cells();
  [[nodiscard]] Variable ids_in(Index variable) const;
  [[nodiscard]] bool holds_identifiers(Index variable) const;
  void read_sample_names();
  void find_repeated_ids();
  void warn_if_like_identifier(Index variable, Notes& notes) const;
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
  std::vector<CellColumn> geo_columns_;
  data::Names geo_names_;
  data::Names names_;  ///< of the variables, made to differ
  TextRoles roles_;
  text::MissingCodes codes_;
  std::map<Index, data::Names> id_cells_;  ///< of the variables that may hold ids
  std::unique_ptr<text::Census> census_;
  std::vector<Origin> origins_;
  std::unordered_map<Index, std::map<std::string, Index>> level_of_word_;  ///< by text::plain_blanks
  std::vector<Index> identifiers_;
  data::Names left_out_dates_;
  data::Names left_out_empty_;
  data::Names left_out_varied_;
};

}  // namespace les::input
