#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "les/data/dataset.hpp"
#include "les/model/family.hpp"

namespace les::text {
struct Variable;
}

namespace les::input {

class Notes;
class Source;
struct Request;
struct Selection;

/// What a column that is no feature must hold, which tells a reader how to take its cells.
enum class Holds : std::uint8_t {
  kCovariate,  ///< numbers, or the levels of a factor
  kResponse,
  kNumbers,
  kLabels,  ///< a few numbers or words
  kIds,     ///< any number of labels, as they are written
};

/// What a row variable is coded in view of.
struct Coding {
  const Source& source;
  const Request& request;
  const Selection& selection;
  std::vector<std::string>& classes;  ///< set when they are empty, and followed otherwise
  Notes& notes;
};

/// A column that says something of each row, and is neither the response, a covariate nor a feature. The
/// options, the readers, `les import` and result files all go by the list of them.
struct RowVariable {
  enum class Need : std::uint8_t {
    kOptional,   ///< goes with the response, and new rows may lack it
    kOutcome,    ///< the response means nothing without it
    kPredictor,  ///< part of the model, so all new rows need it
  };

  /// Also names its dataset in an imported file, and its attribute in a result.
  std::string_view option;
  std::string_view help;
  Holds holds = Holds::kNumbers;
  Need need = Need::kOptional;
  std::optional<model::FamilyTraits::Values> only_for{};  ///< the families whose response has these values
  /// Ends the message for data that lacks it: what follows, or for an outcome what to give.
  std::string_view if_absent{};
  /// The first format version of imported files whose readers do not overlook it.
  int import_version = 1;
  std::vector<double> data::RowData::*values = nullptr;
  /// Its values in the selected rows. Throws InputError for what the fit cannot take.
  std::vector<double> (*code)(const text::Variable&, const Coding&) = nullptr;
  /// What stands for it when no column is named, or `none` is.
  std::optional<text::Variable> (*infer)(const Source&, const Request&, Notes&) = nullptr;
};

std::span<const RowVariable> row_variables();

inline constexpr std::string_view kWeights = "weights";
inline constexpr std::string_view kEvent = "event";
inline constexpr std::string_view kSubject = "subject";

}  // namespace les::input
