#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/files/output_file.hpp"
#include "options.hpp"
#include "report.hpp"

namespace les::cli {
namespace {

enum class Scale : std::uint8_t { kResponse, kLink, kClass };

const solver::Fit& fit_to_use(const Arguments& arguments, const results::FitFile& result) {
  const std::vector<solver::Fit>& fits = result.path->fits;
  if (!result.chosen && !arguments.has("index")) {
    throw InputError(
        fmt::format("{} has {} and no chosen model; name one with --index, or fit with a --choose rule",
                    arguments.operands().front(), counted(std::ssize(fits), "fit")));
  }
  const Index index = arguments.integer("index", result.chosen.value_or(0), 0, std::ssize(fits) - 1);
  return fits[index];
}

/// Missing values take the training rows' means.
tuning::Predictor predictor_of(const parallel::Team& self, const results::FitFile& result,
                               const data::Dataset& rows) {
  const results::TrainingSummary& training = result.training;
  tuning::Imputation means{{}, training.covariate_means};
  for (const Index feature : rows.partition.features)
    means.columns.push_back(training.feature_means[std::ranges::lower_bound(training.features, feature) -
                                                   training.features.begin()]);
  return {self, rows, model::family_traits(result.provenance.family), std::move(means)};
}

/// Rows are named when the data names them, and numbered when some were dropped.
Table prediction_table(const input::LoadedData& data, const tuning::Predictor::Predictions& predictions,
                       Scale scale, const std::vector<std::string>& classes) {
  const std::vector<double>& links = predictions.links;
  const bool named = data.sample_names.size() > 0;
  const bool numbered = !named && std::ssize(links) < data.rows_in_file;
  Table table{"", {"prediction"}, {}};
  if (named || numbered) table.columns.insert(table.columns.begin(), named ? "sample" : "row");
  for (Index i = 0; i < std::ssize(links); ++i) {
    std::vector<Cell>& row = table.rows.emplace_back();
    if (named) row.emplace_back(data.sample_names[i]);
    if (numbered) row.emplace_back(data.kept_rows[i] + 1);
    if (scale == Scale::kClass) {
      row.emplace_back(classes[links[i] > 0 ? 1 : 0]);
    } else {
      row.emplace_back(scale == Scale::kLink ? links[i] : predictions.responses[i]);
    }
  }
  return table;
}

std::string predictions_csv(const Arguments& arguments, Console& console, input::ReadOptions options,
                            Scale scale) {
  const results::FitFile result = results::read_fit(arguments.operands().front());
  if (scale == Scale::kClass &&
      model::family_traits(result.provenance.family).values != model::FamilyTraits::Values::kClasses) {
    arguments.refuse("type", "class needs a model that was fitted with --family binomial");
  }
  const solver::Fit& fit = fit_to_use(arguments, result);
  if (!fit.converged) console.warn(fmt::format("this fit did not converge: its gap is {:.2g}", fit.gap));
  const bool imputes = result.missing == "mean" || options.new_levels == input::NewLevels::kMissing;
  if (!arguments.has("missing") && imputes) options.missing = input::Missing::kMean;
  input::LoadedData data = input::read_predictors(options, result.schema, fit.features, console.notifier());
  data.dataset.partition.features = fit.features;
  const parallel::Team self = parallel::Team::self();
  const auto predictions =
      predictor_of(self, result, data.dataset).predict(tuning::all_rows(data.dataset), fit);
  return table_csv(prediction_table(data, predictions, scale, result.schema.classes));
}

ExitStatus run_predict(const Arguments& arguments, Console& console) {
  const input::ReadOptions options = read_options(arguments);
  const auto scale = static_cast<Scale>(arguments.choice("type", {"response", "link", "class"}));
  std::vector<std::string> inputs = input::input_files(options);
  inputs.push_back(arguments.operands().front());
  const std::string output = arguments.has("output") ? checked_output(arguments, inputs) : "";
  on_first_rank([&] {
    const std::string csv = predictions_csv(arguments, console, options, scale);
    if (output.empty()) return console.print(csv);
    files::OutputFile file(output);
    file.append(csv);
    file.commit();
  });
  return ExitStatus::kDone;
}

}  // namespace

Command predict_command() {
  const OptionGroup own{
      "Prediction",
      {{"output", "FILE", "write the CSV here, not to standard output"},
       {"type", "NAME", "response (default: a mean, a probability or a relative risk), link or class"},
       {"index", "I", "use fit I of the path (from 0), not the chosen one"},
       {"missing", "RULE",
        "error, drop or mean (the training rows'); the default is mean if the fit used it"},
       {"new-levels", "RULE", "a level that the fit never saw: error (default), reference or missing"},
       {"covariates", "FILE", "the covariates from a file of their own, matched by sample id"}}};
  // The model settles the rest, but one set of data options should serve both fit and predict.
  OptionGroup tolerated{"", data_options().options};
  std::erase_if(tolerated.options, [&](const Option& option) {
    return std::ranges::count(own.options, option.name, &Option::name) > 0;
  });
  return {"predict",
          "predict new rows from a fit; features are matched by name",
          {"RESULT.h5", "DATA"},
          {own, tolerated, format_options(), general_options()},
          "  les predict birthwt.h5 inputs/birthwt.csv\n"
          "  les predict fit.h5 new.bed --missing mean -o risk.csv\n",
          run_predict};
}

}  // namespace les::cli
