#include <fmt/format.h>
#include <fmt/ranges.h>

#include "les/input/samples/row_variables.hpp"
#include "options/options.hpp"

namespace les::cli {
namespace {

OptionGroup extended(OptionGroup group, const std::vector<Option>& extra) {
  group.options.insert(group.options.end(), extra.begin(), extra.end());
  return group;
}

std::string_view value_or_list(std::string_view fallback) {
  return fallback.find(',') == std::string_view::npos ? "NAME" : "LIST";
}

}  // namespace

OptionGroup general_options() {
  return {"General",
          {{"config", "FILE", "read options from lines of `name = value`; the command line wins"},
           {"quiet", "", "show no progress"},
           {"help", "", "print this help"},
           {"version", "", "print the version"}}};
}

OptionGroup data_options() {
  OptionGroup group{
      "Data (HDF5, AnnData, delimited text or a PLINK .bed)",
      {{"response", "NAME", "the response's column (default y; for PLINK, the first phenotype)"},
       {"groups", "FILE",
        "rows of `feature,group`, GMT gene sets, or var:COLUMN of AnnData; other features stand alone"},
       {"window", "BP", "PLINK: group the SNPs by windows of this many base pairs, as in 5Mb"},
       {"layer", "NAME", "AnnData: a layer, or raw, in place of X"},
       {"keep", "A,B", "the only features; in every list of columns, * stands for any text"},
       {"drop", "A,B", "columns to leave out"},
       {"missing", "RULE", "error (default), drop (incomplete rows) or mean (impute features)"},
       {"family", "NAME", "gaussian (default), binomial, poisson or cox (the response is then a time)"},
       {"case", "LABEL", "which of two labels is the case, or the event"},
       {"unpenalized", "A,B", "covariates that are always in the model"},
       {"pheno", "FILE", "the response from a file of its own, matched by sample id"},
       {"covariates", "FILE", "unpenalized covariates, likewise"},
       {"row-order", "", "match those two files to the samples by position, and not by id"},
       {"reference", "COLUMN=LEVEL", "a factor's reference level (default: the first in byte order)"},
       {"new-levels", "RULE", "a holdout set's unseen levels: error (default), reference or missing"}}};
  std::vector<Option> columns;
  for (const input::RowVariable& kind : input::row_variables())
    columns.push_back({kind.option, "COLUMN", std::string(kind.help)});
  group.options.insert(std::ranges::find(group.options, "case", &Option::name), columns.begin(),
                       columns.end());
  return group;
}

OptionGroup format_options() {
  return {"Delimited text",
          {{"features-in-rows", "", "each line is a feature, and each column a sample"},
           {"no-header", "", "the first row is data; the columns are x1, x2, ..."},
           {"skip-rows", "N", "lines above the header (default: detected)"},
           {"header-rows", "N", "rows of the header, with any questions or units (default: detected)"},
           {"id", "COLUMN", "the samples' ids, in the data and in the files of --pheno and --covariates"},
           {"na", "A,B", "further codes for a missing value, such as -99"},
           {"factors", "A,B", "columns whose cells are levels, even when they are numbers"},
           {"delimiter", "CHAR", "what separates the fields (default: detected)"},
           {"decimal", "CHAR", "the decimal mark (default: detected)"},
           {"encoding", "NAME", "the character encoding (default: detected)"}}};
}

OptionGroup path_options(std::string_view default_penalties, const std::vector<Option>& extra) {
  std::vector<std::string_view> names;
  for (const model::PenaltyTraits& traits : model::all_penalties()) names.push_back(traits.name);
  OptionGroup group{
      "Penalty and path",
      {{"penalty", value_or_list(default_penalties),
        fmt::format("{} (default {})", fmt::join(names, ", "), default_penalties)},
       {"alpha", "LIST",
        "for les and adaptive-les (default 1, 2, 4, ..., 64 over sd(y); over 1.81 for binomial, else 1)"},
       {"mix", "LIST", "for sparse-group-lasso (default 0.05,0.25,0.5,0.75,0.95)"},
       {"power", "X", "for group-bridge (default 0.5)"},
       {"lambda", "LIST", "these lambdas, instead of a grid down from lambda_max"},
       {"n-lambda", "N", "points on that grid (default 100)"},
       {"lambda-min-ratio", "X", "its end over its start (default 0.01 when n < p, else 0.001)"},
       {"max-features", "N", "end each path before the first fit that has more features"},
       {"max-groups", "N", "or more groups"},
       {"tol", "X", "the relative duality gap at which a fit stops (default 1e-6)"},
       {"max-rounds", "N",
        fmt::format("give up on a fit after this many (default {})", solver::Settings().max_rounds)},
       {"solver", "NAME", "auto (default), or gpbb for the paper's gradient projection"}}};
  return extended(std::move(group), extra);
}

OptionGroup tuning_options(std::string_view default_rules, const std::vector<Option>& extra) {
  OptionGroup group{
      "Tuning",
      {{"choose", value_or_list(default_rules),
        fmt::format("cv, cv-1se, bic, ebic, aic, gcv, holdout, none (default {})", default_rules)},
       {"tune", value_or_list(default_rules), "the same as --choose; Open MPI 4 takes it for its own"},
       {"search", "NAME", "grid (default), or guided: end each path past its best fit, and search for alpha"},
       {"patience", "N", "guided: lambdas without a better fit that end a path (default 10)"},
       {"folds", "K", "for cv and cv-1se (default 10)"},
       {"df", "METHOD", "degrees of freedom: exact (default) or randomized"},
       {"seed", "N", "for all random draws (default 1)"}}};
  return extended(std::move(group), extra);
}

OptionGroup run_options(bool shards) {
  OptionGroup group{
      "Running",
      {{"output", "RESULT.h5", "the result file"},
       {"ranks-per-fit", "N", "ranks that share one fit (default: from the data and the memory)"},
       {"resume", "", "go on from RESULT.h5.checkpoint, if there is one"}}};
  if (shards) group.options.push_back({"shard", "I/N", "run only part I (from 0) of N, for `les merge`"});
  return group;
}

Option group_weights_option() {
  return {"group-weights", "FILE", "rows of `group,weight`, in place of the penalty's own weights"};
}

Option measure_option() {
  return {"measure", "NAME",
          "deviance (default); for binomial also misclassification or auc; for cox also c-index"};
}

}  // namespace les::cli
