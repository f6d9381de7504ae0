#include "les/results/fit_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "les/files/genome_file.hpp"
#include "les/input/samples/row_variables.hpp"
#include "les/parallel/error.hpp"
#include "les/study/results.hpp"
#include "les/tuning/criteria.hpp"
#include "model_parts.hpp"
#include "result_parts.hpp"

namespace les::results {
namespace {

using solver::Fit;

struct FitField {
  const char* name;
  double Fit::*member;
};
constexpr std::array kFitFields{
    FitField{"lambda", &Fit::lambda}, FitField{"shape", &Fit::shape}, FitField{"intercept", &Fit::intercept},
    FitField{"rss", &Fit::deviance},  FitField{"gap", &Fit::gap},     FitField{"df", &Fit::df}};

template <class T, class Item, class Get>
std::vector<T> each(const std::vector<Item>& items, const Get& get) {
  std::vector<T> values;
  values.reserve(items.size());
  for (const Item& item : items) values.push_back(static_cast<T>(std::invoke(get, item)));
  return values;
}

void write_coefficients(hdf5::File& file, const std::vector<Fit>& fits, Index n_covariates) {
  data::Lists features;
  std::vector<double> values;
  std::vector<double> covariates;
  for (const Fit& fit : fits) {
    features.items.insert(features.items.end(), fit.features.begin(), fit.features.end());
    features.close();
    values.insert(values.end(), fit.values.begin(), fit.values.end());
    covariates.insert(covariates.end(), fit.covariates.begin(), fit.covariates.end());
  }
  write_lists(file, "/path/coef", features);
  file.write("/path/coef/data", values);
  if (n_covariates > 0)
    write_matrix(file, "/path/covariate_coef", covariates, std::ssize(fits), n_covariates);
}

void read_coefficients(const hdf5::File& file, std::vector<Fit>& fits, const data::Schema& schema) {
  const Index m = std::ssize(fits);
  const Index q = schema.covariates.size();
  const data::Lists features = read_lists(file, "/path/coef", m, schema.features.size());
  const auto values = read_sized<double>(file, "/path/coef/data", std::ssize(features.items));
  const auto covariates =
      q > 0 ? read_sized<double>(file, "/path/covariate_coef", m * q) : std::vector<double>();
  for (Index i = 0; i < m; ++i) {
    fits[i].features.assign(features[i].begin(), features[i].end());
    fits[i].values.assign(values.begin() + features.start[i], values.begin() + features.start[i + 1]);
    fits[i].covariates.assign(covariates.begin() + i * q, covariates.begin() + (i + 1) * q);
  }
}

void write_counts(hdf5::File& file, const solver::Counts& counts) {
  const hdf5::Handle group(H5Gcreate2(file.id(), "/counts", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
  file.set_attribute("rounds", counts.rounds, "/counts");
  file.set_attribute("allreduces", counts.allreduces, "/counts");
  file.set_attribute("collectives", counts.collectives, "/counts");
  file.set_attribute("bytes_sent", counts.bytes_sent, "/counts");
  file.set_attribute("factorizations", counts.factorizations, "/counts");
  file.set_attribute("screening_passes", counts.screening_passes, "/counts");
  file.set_attribute("exact_passes", counts.exact_passes, "/counts");
}

solver::Counts read_counts(const hdf5::File& file) {
  return {number<Index>(file, "rounds", "/counts"),
          number<Index>(file, "allreduces", "/counts"),
          number<Index>(file, "bytes_sent", "/counts"),
          number<Index>(file, "factorizations", "/counts"),
          number<double>(file, "screening_passes", "/counts"),
          number<double>(file, "exact_passes", "/counts"),
          file.attribute<Index>("collectives", "/counts").value_or(0)};
}

void write_search(hdf5::File& file, const tuning::SearchLog& log) {
  using Entry = tuning::SearchLog::Entry;
  if (log.paths.empty()) return;
  file.write("/search/shape", each<double>(log.paths, &Entry::shape));
  file.write("/search/n_fits", each<Index>(log.paths, &Entry::n_fits));
  file.write("/search/best_error", each<double>(log.paths, &Entry::best_error));
  file.write("/search/stop", each<std::string>(log.paths, &Entry::stop));
  if (!log.race_errors.empty()) file.write("/search/race_error", log.race_errors);
  file.set_attribute("patience", log.patience, "/search");
  file.set_attribute("alpha_stop", log.alpha_stop, "/search");
}

tuning::SearchLog read_search(const hdf5::File& file) {
  if (!file.has("/search")) return {};
  tuning::SearchLog log{{},
                        number<Index>(file, "patience", "/search"),
                        file.text_attribute("alpha_stop", "/search").value_or("")};
  const std::vector<std::string> stops = file.read_strings("/search/stop");
  const auto shapes = read_sized<double>(file, "/search/shape", std::ssize(stops));
  const auto lengths = read_sized<Index>(file, "/search/n_fits", std::ssize(stops));
  const auto errors = read_sized<double>(file, "/search/best_error", std::ssize(stops));
  if (file.has("/search/race_error"))
    log.race_errors = read_sized<double>(file, "/search/race_error", std::ssize(stops));
  for (std::size_t i = 0; i < stops.size(); ++i)
    log.paths.push_back({shapes[i], lengths[i], errors[i], stops[i]});
  return log;
}

void write_path(hdf5::File& file, const FitFile& result) {
  const tuning::Path& path = *result.path;
  const bool has_df = std::ranges::any_of(path.fits, [](const Fit& fit) { return !std::isnan(fit.df); });
  for (const auto& [name, member] : kFitFields) {
    if (member != &Fit::df || has_df)
      file.write(std::string("/path/") + name, each<double>(path.fits, member));
  }
  file.write("/path/converged", each<std::int8_t>(path.fits, &Fit::converged));
  file.write("/path/n_features", each<Index>(path.fits, [](const Fit& fit) { return fit.features.size(); }));
  file.write("/path/n_groups", each<Index>(study::selected_groups(result.groups, path.fits),
                                           [](const auto& groups) { return groups.size(); }));
  for (const tuning::Path::Series& column : path.columns) file.write("/path/" + column.name, column.values);
  write_coefficients(file, path.fits, result.schema.covariates.size());
  file.write("/training/fold_ids", path.fold_ids);
  file.write("/training/group_weights", path.group_weights);
  write_counts(file, path.counts);
  write_search(file, path.search);
}

tuning::Path read_path(const hdf5::File& file, const data::Schema& schema) {
  tuning::Path path;
  const auto converged = file.read<std::int8_t>("/path/converged");
  const Index m = std::ssize(converged);
  require(m > 0 && file.has("/path/lambda") && file.has("/path/intercept"), file, "/path");
  path.fits.resize(m);
  for (Index i = 0; i < m; ++i) path.fits[i].converged = converged[i] != 0;

  const std::set<std::string> not_columns{"coef", "covariate_coef", "converged", "n_features", "n_groups"};
  for (const std::string& name : file.children("/path")) {
    if (not_columns.contains(name)) continue;
    auto values = read_sized<double>(file, "/path/" + name, m);
    const auto* field = std::ranges::find(kFitFields, name, &FitField::name);
    if (field == kFitFields.end()) {
      path.columns.push_back({name, std::move(values)});
      continue;
    }
    for (Index i = 0; i < m; ++i) path.fits[i].*field->member = values[i];
  }
  read_coefficients(file, path.fits, schema);
  path.fold_ids = file.read<Index>("/training/fold_ids");
  path.group_weights = file.read<double>("/training/group_weights");
  path.unconverged = number<Index>(file, "unconverged");
  path.counts = read_counts(file);
  path.search = read_search(file);
  return path;
}

void write_schema(hdf5::File& file, const data::Schema& schema) {
  std::vector<std::string> levels;
  std::vector<Index> start{0};
  for (const data::Factor& factor : schema.factors) {
    levels.insert(levels.end(), factor.levels.begin(), factor.levels.end());
    start.push_back(std::ssize(levels));
  }
  file.set_attribute("response", schema.response);
  for (const auto& [option, column] : schema.row_columns) file.set_attribute(option, column);
  if (!schema.layer.empty()) file.set_attribute("layer", schema.layer);
  file.write("/covariate_names", schema.covariates);
  file.write("/schema/classes", schema.classes);
  file.write("/schema/counted_alleles", schema.counted_alleles);
  file.write("/schema/other_alleles", schema.other_alleles);
  file.write("/schema/factor_columns", each<std::string>(schema.factors, &data::Factor::column));
  file.write("/schema/factor_levels", levels);
  file.write("/schema/factor_indptr", start);
}

data::Schema read_schema(const hdf5::File& file) {
  data::Schema schema;
  schema.response = text(file, "response");
  for (const input::RowVariable& variable : input::row_variables()) {
    const std::string option(variable.option);
    if (const std::optional<std::string> column = file.text_attribute(option))
      schema.row_columns[option] = *column;
  }
  schema.layer = file.text_attribute("layer").value_or("");
  schema.features = file.read_names("/feature_names");
  schema.covariates = file.read_names("/covariate_names");
  schema.classes = file.read_strings("/schema/classes");
  schema.counted_alleles = file.read_names("/schema/counted_alleles");
  schema.other_alleles = file.read_names("/schema/other_alleles");
  const Index n_alleles = schema.counted_alleles.size();
  require(n_alleles == schema.other_alleles.size() && (n_alleles == 0 || n_alleles == schema.features.size()),
          file, "/schema/counted_alleles");
  using Values = model::FamilyTraits::Values;
  const Values values = model::family_traits(text(file, "family")).values;
  require(values == Values::kTimes || schema.classes.size() == (values == Values::kClasses ? 2 : 0), file,
          "/schema/classes");

  const auto columns = file.read_strings("/schema/factor_columns");
  const auto levels = file.read_strings("/schema/factor_levels");
  const auto start = read_offsets(file, "/schema/factor_indptr", std::ssize(columns), std::ssize(levels));
  for (std::size_t i = 0; i < columns.size(); ++i) {
    schema.factors.push_back({columns[i], {levels.begin() + start[i], levels.begin() + start[i + 1]}});
  }
  return schema;
}

void write_training(hdf5::File& file, const TrainingSummary& training) {
  file.set_attribute("n_rows", std::ssize(training.rows));
  file.set_attribute("n_weighted_rows", training.n_weighted_rows);
  file.write("/training/rows", training.rows);
  if (!training.holdout_rows.empty()) file.write("/training/holdout_rows", training.holdout_rows);
  file.write("/training/features", training.features);
  file.write("/training/feature_means", training.feature_means);
  file.write("/training/covariate_means", training.covariate_means);
}

TrainingSummary read_training(const hdf5::File& file, const FitFile& result) {
  TrainingSummary training;
  training.rows = file.read<Index>("/training/rows");
  training.n_weighted_rows = file.attribute<Index>("n_weighted_rows").value_or(std::ssize(training.rows));
  if (file.has("/training/holdout_rows")) training.holdout_rows = file.read<Index>("/training/holdout_rows");
  training.features = file.read<Index>("/training/features");
  training.feature_means = read_sized<double>(file, "/training/feature_means", std::ssize(training.features));
  training.covariate_means =
      read_sized<double>(file, "/training/covariate_means", result.schema.covariates.size());
  for (const Fit& fit : result.path->fits) {
    require(std::ranges::includes(training.features, fit.features), file, "/training/features");
  }
  return training;
}

}  // namespace

std::optional<tuning::Choice> FitFile::choice_of(tuning::Rule rule) const {
  if (!tuning::can_judge(*path, rule)) return std::nullopt;
  return tuning::choose(path, rule, training.n_weighted_rows);
}

std::vector<double> FitFile::effects(const Fit& fit) const {
  std::vector<double> values = fit.values;
  for (std::size_t i = 0; i < values.size() && is_standardized(); ++i)
    values[i] *= feature_sds[fit.features[i]];
  return values;
}

void write_fit(const std::string& path, const FitFile& fit) {
  // A reader of version 1 would predict from these without their link or offset.
  using Values = model::FamilyTraits::Values;
  Provenance provenance = fit.provenance;
  const Values values = model::family_traits(provenance.family).values;
  if (!fit.schema.column_for("offset").empty() || (values != Values::kNumbers && values != Values::kClasses))
    provenance.format_version = 2;
  write_file(path, provenance, [&](hdf5::File& file) {
    file.set_attribute("penalty", fit.penalty);
    file.set_attribute("tune", fit.tune);
    file.set_attribute("measure", fit.measure);
    file.set_attribute("missing", fit.missing);
    file.set_attribute("tolerance", fit.tolerance);
    file.write("/warnings", fit.warnings);
    write_features(file, fit.schema.features, fit.groups);
    files::write_genome(file, fit.genome);
    file.write("/feature_sd", fit.feature_sds);
    write_schema(file, fit.schema);
    write_training(file, fit.training);
    write_path(file, fit);
    write_chosen_model(file, fit);
    write_null_model(file, fit);
  });
}

FitFile read_fit(const std::string& path) {
  FitFile fit;
  fit.provenance = read_provenance(path);
  if (fit.provenance.kind != "fit") {
    throw InputError(fmt::format("{} is a result of `les {}` and holds no model; give one from `les fit`",
                                 path, fit.provenance.kind));
  }
  const auto file = hdf5::File::open(path);
  fit.penalty = text(file, "penalty");
  fit.tune = text(file, "tune");
  fit.measure = text(file, "measure");
  fit.missing = text(file, "missing");
  fit.tolerance = number<double>(file, "tolerance");
  fit.warnings = file.read_strings("/warnings");
  fit.schema = read_schema(file);
  fit.groups = read_groups(file, fit.schema.features.size());
  fit.path = std::make_shared<tuning::Path>(read_path(file, fit.schema));
  fit.training = read_training(file, fit);
  fit.genome = files::read_genome(file, fit.groups.n_features);
  if (file.has("/feature_sd"))
    fit.feature_sds = read_sized<double>(file, "/feature_sd", fit.groups.n_features);
  fit.chosen = read_chosen_index(file, fit);
  fit.null_model = read_null_model(file, fit);
  return fit;
}

}  // namespace les::results
