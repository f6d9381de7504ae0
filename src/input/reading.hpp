#pragma once

#include <memory>
#include <span>

#include "les/input/columns/selection.hpp"
#include "les/input/read_dataset.hpp"

namespace les::input {

/// The steps that training, holdout and new data share, and `les import` too. Each is collective over
/// `world`.
class Reading {
 public:
  /// Opens the data, and chooses its columns and its rows. Without `needs_response`, the data may have none.
  Reading(const parallel::Team& world, Request request, const CheckShape& check_shape = {},
          bool needs_response = true);

  [[nodiscard]] Source& source() { return *source_; }
  [[nodiscard]] const Selection& selection() const { return selection_; }
  [[nodiscard]] Notes& notes() { return notes_; }
  [[nodiscard]] LoadedData& loaded() { return loaded_; }
  [[nodiscard]] DataShape shape() const;

  /// Codes the response, the row variables and the covariates. With `as_written`, all but the response.
  void code_variables(bool as_written = false);
  /// Reads the selection's `features` as this rank's columns.
  void fill(std::span<const Index> features);
  /// Says all that was noted.
  LoadedData finish(const Reporter& reporter);

 private:
  [[nodiscard]] DataShape shape_of(Index rows) const;
  void drop_incomplete_rows();

  const parallel::Team& world_;
  Request request_;
  Notes notes_;
  std::unique_ptr<Source> source_;
  Selection selection_;
  LoadedData loaded_;
  Index holdout_column_bytes_ = 0;
};

}  // namespace les::input
