#include "les/input/samples/row_variables.hpp"

#include <fmt/format.h>

#include <array>

#include "les/files/unicode.hpp"
#include "les/input/samples/events.hpp"
#include "les/input/samples/subjects.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

std::vector<double> as_written(const Variable& variable, const Coding& coding) {
  return variable.at(coding.selection.rows);
}

std::vector<double> code_weights(const Variable& weights, const Coding& coding) {
  const std::vector<Index>& rows = coding.selection.rows;
  for (const Index row : rows) {
    if (weights.values[row] >= 0) continue;
    throw InputError(fmt::format("{}: the weight {} is negative; weights must be 0 or more",
                                 weights.place(row), weights.values[row]));
  }
  if (std::ranges::none_of(rows, [&](Index row) { return weights.values[row] > 0; })) {
    throw InputError(
        fmt::format("all weights in {} are 0; some must be positive", text::shown(weights.name)));
  }
  return weights.at(rows);
}

using Need = RowVariable::Need;

constexpr std::array kRowVariables{
    RowVariable{.option = kWeights,
                .help = "observation weights",
                .if_absent = "so its rows have equal weights",
                .values = &data::RowData::weights,
                .code = code_weights},
    RowVariable{
        .option = kEvent,
        .help = "cox: whether each time is that of an event, or censored",
        .holds = Holds::kLabels,
        .need = Need::kOutcome,
        .only_for = model::FamilyTraits::Values::kTimes,
        .if_absent = "that tells an event from a censored time. When no time is censored, give a column of 1",
        .import_version = 2,
        .values = &data::RowData::events,
        .code = code_events},
    RowVariable{.option = "offset",
                .help = "a known part of the linear predictor, such as the log of an exposure",
                .need = Need::kPredictor,
                .import_version = 2,
                .values = &data::RowData::offsets,
                .code = as_written},
    RowVariable{
        .option = kSubject,
        .help = "rows with one value stay together in folds and splits (default: ids that repeat), or none",
        .holds = Holds::kIds,
        .if_absent = "so its subjects are not checked against the training data's",
        .import_version = 3,
        .values = &data::RowData::subjects,
        .code = code_subjects,
        .infer = infer_subjects}};

}  // namespace

std::span<const RowVariable> row_variables() {
  return kRowVariables;
}

}  // namespace les::input
