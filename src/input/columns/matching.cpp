// Finding the training data's features in other data.

#include <fmt/format.h>

#include "claims.hpp"
#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

bool has_default_names(const data::Names& names) {
  for (Index j = 0; j < names.size() && !names.is_numbered(); ++j) {
    if (names[j] != fmt::format("x{}", j + 1)) return false;
  }
  return true;
}

/// Whether unnamed columns stand for the features in their order, and not by the names x1, x2, ...
bool matches_by_position(const Source& source, const ColumnFinder& finder, const data::Schema& schema,
                         Index claimed) {
  if (!source.columns.is_numbered()) return false;
  const Index p = schema.features.size();
  const bool by_name =
      finder.index().has_exactly(schema.features[0]) && finder.index().has_exactly(schema.features[p - 1]);
  if (by_name && (!has_default_names(schema.features) || source.columns.size() - claimed == p)) return false;
  if (source.columns.size() == p && claimed == 0) return true;
  throw InputError(
      fmt::format("{} has {} columns without names, but the training data had {} features; give the same "
                  "columns, or name them in /feature_names",
                  source.path, source.columns.size() - claimed, p));
}

/// Indicators that were coded at import say nothing about a level that the training data lacked.
void require_same_coding(const Source& source, const data::Schema& schema) {
  std::map<std::string, const data::Factor*> trained;
  for (const data::Factor& factor : schema.factors) trained[text::fold(factor.column)] = &factor;
  for (const data::Factor& factor : source.factors) {
    const auto other = trained.find(text::fold(factor.column));
    if (other == trained.end() || other->second->levels == factor.levels) continue;
    throw InputError(
        fmt::format("{}: the factor {} was imported with the levels {}, but the training data had {}; give "
                    "the text file instead",
                    source.path, text::shown(factor.column), listed(to_names(factor.levels)),
                    listed(to_names(other->second->levels))));
  }
}

/// How well two alleles agree; negative when they differ. PLINK writes 0 for one that it has not seen.
int allele_agreement(const std::string& first, const std::string& second) {
  const auto unseen = [](const std::string& allele) { return allele == "0" || allele == "."; };
  if (unseen(first) || unseen(second)) return 0;
  return text::fold(first) == text::fold(second) ? 1 : -2;
}

void compare_alleles(const Source& source, const Request& request, Selection& selection, Notes& notes) {
  const data::Schema& schema = *request.schema;
  if (schema.counted_alleles.size() == 0) return;
  if (source.counted_alleles.size() == 0) {
    notes.push_back(source.path +
                    " names no alleles; it must count the same ones as the training data's .bim file");
    return;
  }
  for (Index j = 0; j < selection.n_features; ++j) {
    const std::string counted_then = schema.counted_alleles[request.features[j]];
    const std::string other_then = schema.other_alleles[request.features[j]];
    const std::string counted_now = source.counted_alleles[selection.column(j)];
    const std::string other_now = source.other_alleles[selection.column(j)];
    const int same = allele_agreement(counted_then, counted_now) + allele_agreement(other_then, other_now);
    const int swapped = allele_agreement(counted_then, other_now) + allele_agreement(other_then, counted_now);
    if (std::max(same, swapped) < 0) {
      throw InputError(fmt::format(
          "{}: SNP {} has the alleles {}/{}, but {}/{} in the training data; align the strands, as "
          "with plink --flip",
          source.path, text::shown(source.columns[selection.column(j)]), counted_now, other_now, counted_then,
          other_then));
    }
    if (swapped > same) selection.flipped.push_back(j);
  }
  if (selection.flipped.empty()) return;
  notes.push_back(fmt::format("{} counts the other allele of {}; they were recounted as in the training data",
                              source.path, counted(std::ssize(selection.flipped), "SNP")));
}

}  // namespace

void Selecting::match_features() {
  const ColumnFinder& finder = claims.finder();
  const Index claimed = std::ssize(claims.columns());
  const data::Schema& schema = *request.schema;
  selection.n_features = std::ssize(request.features);
  require_same_coding(source, schema);
  if (matches_by_position(source, finder, schema, claimed)) {
    notes.push_back(source.path +
                    " has no /feature_names, so its columns are taken in the training data's order");
    selection.columns.assign(request.features.begin(), request.features.end());
    return;
  }
  const NameIndex trained(schema.features, "the training data");
  data::Names absent;
  for (const Index feature : request.features) {
    const std::string name = schema.features[feature];
    const Index column = finder.index().find(name);
    // In another letter case, a name may be another feature's.
    if (column == kAbsent || (source.columns[column] != name &&
                              trained.find_all(source.columns[column]) != std::vector{feature})) {
      absent.push_back(name);
    }
    selection.columns.push_back(column);
  }
  if (absent.size() > 0) {
    throw InputError(fmt::format("{} lacks {} of the model: {}; features are matched by name{}", source.path,
                                 counted(absent.size(), "feature"), listed(absent), source.hint));
  }
  compare_alleles(source, request, selection, notes);
}

}  // namespace les::input
