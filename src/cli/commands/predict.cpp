#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "les/files/output_file.hpp"
#include "les/input/name_index.hpp"
#include "les/study/splits.hpp"
#include "options/options.hpp"
#include "printing/held_out.hpp"
#include "printing/report.hpp"

namespace les::cli {
namespace {

enum class Scale : std::uint8_t { kResponse, kLink, kClass };

const solver::Fit& fit_to_use(const Arguments& arguments, Console& console, const results::FitFile& result) {
  const std::vector<solver::Fit>& fits = result.path->fits;
  const Pick pick = read_pick(arguments, console, result);
  if (!pick.index) {
    throw InputError(fmt::format(
        "{} has {} and no chosen model; name one with --index or --lambda, or fit with a --choose rule",
        arguments.operands().front(), counted(std::ssize(fits), "fit")));
  }
  const solver::Fit& fit = fits[*pick.index];
  if (!fit.converged) console.warn(fmt::format("this fit did not converge: its gap is {:.2g}", fit.gap));
  return fit;
}

/// Missing values take the training rows' means.
tuning::Predictor predictor_of(const parallel::Team& self, const results::FitFile& result,
                               const data::Dataset& rows) {
  const results::TrainingSummary& training = result.training;
  tuning::Imputation means{{}, training.covariate_means};
  for (const Index feature : rows.partition.features)
    means.columns.push_back(training.feature_means[std::ranges::lower_bound(training.features, feature) -
                                                   training.features.begin()]);
  return {self, rows, result.family(), std::move(means)};
}

/// Rows are named when the data names them, and numbered when some were dropped.
Table prediction_table(const input::LoadedData& data, const tuning::Predictor::Predictions& predictions,
                       Scale scale, const std::vector<std::string>& classes) {
  const std::vector<double>& links = predictions.links;
  const bool named = data.sample_names.size() > 0;
  const bool numbered = !named && std::ssize(links) < data.rows_in_file;
  Table table{"", {"prediction"}, {}};
  if (named || numbered) table.columns.insert(table.columns.begin(), named ? "sample" : "row");
  // Last, and only where the ids need it, so that scripts find the other columns where they were.
  const bool has_families =
      data.family_ids.size() > 0 && !input::NameIndex(data.sample_names, "").repeated().empty();
  if (has_families) table.columns.emplace_back("FID");
  for (Index i = 0; i < std::ssize(links); ++i) {
    std::vector<Cell>& row = table.rows.emplace_back();
    if (named) row.emplace_back(data.sample_names[i]);
    if (numbered) row.emplace_back(data.kept_rows[i] + 1);
    if (scale == Scale::kClass) {
      row.emplace_back(classes[links[i] > 0 ? 1 : 0]);
    } else {
      row.emplace_back(scale == Scale::kLink ? links[i] : predictions.responses[i]);
    }
    if (has_families) row.emplace_back(data.family_ids[i]);
  }
  return table;
}

/// The exponential of a linear predictor overflows or underflows past about 700.
void warn_of_lost_values(Console& console, const input::LoadedData& data,
                         const tuning::Predictor::Predictions& predictions, Scale scale) {
  const std::vector<double>& links = predictions.links;
  std::vector<Index> lost;
  for (Index i = 0; i < std::ssize(links); ++i) {
    const bool is_out_of_range = std::abs(links[i]) > 1 && !std::isnormal(predictions.responses[i]);
    if (!std::isfinite(links[i]) || (scale == Scale::kResponse && is_out_of_range)) lost.push_back(i);
  }
  if (lost.empty()) return;
  const double first = links[lost.front()];
  console.warn(
      fmt::format("the prediction is beyond double precision in {}, and is written as NA or 0; the first is "
                  "row {}, whose "
                  "linear predictor is {:.4g}. {}",
                  counted(std::ssize(lost), "row"), data.kept_rows[lost.front()] + 1, first,
                  std::isfinite(first) ? "Give --type link, which keeps the rows' order"
                                       : "Look for a wild value there"));
}

/// An older result holds it only as the empty start of its path.
const solver::Fit* null_fit(const results::FitFile& result) {
  if (result.null_model) return &result.null_model->fit;
  const solver::Fit& first = result.path->fits.front();
  return first.features.empty() ? &first : nullptr;
}

void check_test_weights(const Arguments& arguments, Console& console, const results::FitFile& result,
                        const data::Dataset& rows) {
  if (!rows.weights.empty()) return;
  if (arguments.has("weights"))
    arguments.refuse("weights", "names a column that the data lacks; check the name");
  if (('\n' + result.provenance.options).find("\nweights = ") != std::string::npos)
    console.note("the fit had weights, but these rows count alike; --weights names their column");
}

Table score_table(const tuning::Predictor& predictor, const results::FitFile& result, const solver::Fit& fit,
                  const data::Dataset& rows) {
  const std::vector<Index> scored = rows.with_weight(tuning::all_rows(rows));
  const auto score = [&](const solver::Fit* one) {
    return one != nullptr ? predictor.score(scored, {one, 1}).front() : model::Scores();
  };
  Table table{"", {"measure", "value", "null_model"}, {}};
  for (const Figure& figure : figures_of(result.family(), study::test_measures(result.family()), score(&fit),
                                         score(null_fit(result)))) {
    table.rows.push_back({std::string(figure.column), figure.value, figure.null});
  }
  table.rows.push_back({"n_rows", std::ssize(scored), std::ssize(scored)});
  return table;
}

void write_predictions(Console& console, const std::string& output, const std::string& csv) {
  if (output.empty()) return console.print(csv);
  files::OutputFile file(output);
  file.append(csv);
  file.commit();
}

void predict_rows(const Arguments& arguments, Console& console, input::ReadOptions options, Scale scale,
                  const std::string& output) {
  const results::FitFile result = results::read_fit(arguments.operands().front());
  if (scale == Scale::kClass && result.family().values != model::FamilyTraits::Values::kClasses)
    arguments.refuse("type", "class needs a model that was fitted with --family binomial");
  const solver::Fit& fit = fit_to_use(arguments, console, result);
  const bool scores = arguments.has("score");
  const bool imputes = result.missing == "mean" || options.new_levels == input::NewLevels::kMissing;
  if (!arguments.has("missing") && imputes) options.missing = input::Missing::kMean;
  if (scores) options.family = result.provenance.family;
  input::LoadedData data = (scores ? input::read_test_set : input::read_predictors)(
      options, result.schema, fit.features, console.notifier());
  if (scores) check_test_weights(arguments, console, result, data.dataset);
  data.dataset.partition.features = fit.features;
  const parallel::Team self = parallel::Team::self();
  const tuning::Predictor predictor = predictor_of(self, result, data.dataset);
  if (!scores || !output.empty()) {
    const auto predictions = predictor.predict(tuning::all_rows(data.dataset), fit);
    write_predictions(console, output,
                      table_csv(prediction_table(data, predictions, scale, result.schema.classes)));
    warn_of_lost_values(console, data, predictions, scale);
  }
  if (scores) console.print(table_csv(score_table(predictor, result, fit, data.dataset)));
}

ExitStatus run_predict(const Arguments& arguments, Console& console) {
  const input::ReadOptions options = read_options(arguments);
  const auto scale = static_cast<Scale>(arguments.choice("type", {"response", "link", "class"}));
  std::vector<std::string> inputs = input::input_files(options);
  inputs.push_back(arguments.operands().front());
  const std::string output = arguments.has("output") ? checked_output(arguments, inputs) : "";
  on_first_rank([&] { predict_rows(arguments, console, options, scale, output); });
  return ExitStatus::kDone;
}

}  // namespace

Command predict_command() {
  const OptionGroup own{
      "Prediction",
      {{"output", "FILE", "write the CSV here, not to standard output"},
       {"type", "NAME", "response (default: a mean, a probability or a relative risk), link or class"},
       {"score", "", "print how well it predicts the data's response; predictions then go only to -o"},
       {"missing", "RULE",
        "error, drop or mean (the training rows'); the default is mean if the fit used it"},
       {"new-levels", "RULE", "a level that the fit never saw: error (default), reference or missing"},
       {"layer", "NAME", "AnnData: the layer to read, or X (default: the one that was fitted)"},
       {"covariates", "FILE", "the covariates from a file of their own, matched by sample id"}}};
  // The model settles the rest, but one set of data options should serve both fit and predict.
  OptionGroup tolerated{"", data_options().options};
  std::erase_if(tolerated.options, [&](const Option& option) {
    return std::ranges::count(own.options, option.name, &Option::name) > 0;
  });
  return {"predict",
          "predict new rows from a fit; features are matched by name",
          {"RESULT.h5", "DATA"},
          {own, pick_options(), tolerated, format_options(), general_options()},
          "  les predict birthwt.h5 inputs/birthwt.csv\n"
          "  les predict fit.h5 test.csv --choose cv-1se --score\n"
          "  les predict fit.h5 new.bed --missing mean -o risk.csv\n",
          run_predict};
}

}  // namespace les::cli
