// The columns of the training data that the penalty selects among.

#include <fmt/format.h>

#include "claims.hpp"
#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

/// The columns without another role that --keep and the patterns of --drop leave.
void choose_features(const Source& source, const ReadOptions& options, const Claims& claims,
                     Selection& selection) {
  selection.n_features = source.columns.size();
  if (options.keep.empty() && options.drop.empty() && claims.columns().empty()) return;
  std::vector<bool> chosen(source.columns.size(), options.keep.empty());
  for (const std::string& pattern : options.keep) {
    for (const Index column : claims.named_by("--keep", pattern)) chosen[column] = true;
  }
  for (const std::string& pattern : options.drop) {
    for (const Index column : claims.named_by("--drop", pattern)) chosen[column] = false;
  }
  for (const Index column : claims.columns()) chosen[column] = false;
  selection.n_features = std::ranges::count(chosen, true);
  for (Index column = 0; column < source.columns.size() && selection.n_features < source.columns.size();
       ++column) {
    if (chosen[column]) selection.columns.push_back(column);
  }
}

}  // namespace

void Selecting::add_features() {
  choose_features(source, request.options, claims, selection);
  data::Schema& schema = selection.schema;
  if (selection.n_features == 0) {
    throw InputError(
        source.path +
        " has no features left to select among; check --keep, --drop and --unpenalized, and the delimiter" +
        (source.is_text ? source.hint : ""));
  }
  const auto kept = [&](const data::Names& names) {
    return selection.columns.empty() || names.size() == 0 ? names : names_at(names, selection.columns);
  };
  schema.features = kept(source.columns);
  schema.counted_alleles = kept(source.counted_alleles);
  schema.other_alleles = kept(source.other_alleles);
  schema.layer = source.layer;
  selection.genome = std::move(source.genome);
  if (!selection.columns.empty()) selection.genome.keep(selection.columns);
  const NameIndex features(schema.features, source.path);
  if (const std::vector<Index> twice = features.repeated(); !twice.empty()) {
    throw InputError(fmt::format("{} has the name {} twice; rename one of them, or --drop both{}",
                                 source.path, text::shown(schema.features[twice[0]]), source.hint));
  }
  const NameIndex covariates(schema.covariates, source.path);
  for (const data::Factor& factor : source.factors) {
    bool used = false;
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      used = used || features.has_exactly(indicator_name(factor, level)) ||
             covariates.has_exactly(indicator_name(factor, level));
    }
    if (used) schema.factors.push_back(factor);
  }
  describe_factors(schema.factors, request.options, notes);
}

}  // namespace les::input
