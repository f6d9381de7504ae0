#include "les/input/text/roles.hpp"

#include <fmt/format.h>

#include <unordered_set>

#include "les/input/limits.hpp"
#include "les/input/text/headings.hpp"
#include "les/input/text/variables.hpp"
#include "les/parallel/error.hpp"

namespace les::input {

text::HeaderTest header_test(const Request& request) {
  constexpr Index kFeaturesTried = 8;
  std::unordered_set<std::string> expected;
  for (const std::string& name : request.response_names()) expected.insert(text::fold(name));
  for (const std::string& name : request.options.id_columns) expected.insert(text::fold(name));
  if (request.schema != nullptr) {
    for (const data::Factor& factor : request.schema->factors) expected.insert(text::fold(factor.column));
    for (const Index feature :
         request.features.first(std::min(kFeaturesTried, std::ssize(request.features)))) {
      expected.insert(text::fold(request.schema->features[feature]));
    }
  }
  return [expected](const text::Cells& cells) {
    return std::ranges::any_of(cells, [&](std::string_view cell) {
      return std::ssize(cell) <= limits::kNameBytes && expected.contains(text::fold(text::clean(cell)));
    });
  };
}

std::pair<std::string, std::string> snp_and_allele(const std::string& heading) {
  const std::string counted = heading.substr(0, heading.rfind("(/"));
  const std::size_t mark = counted.rfind('_');
  if (mark == std::string::npos) return {heading, ""};
  return {counted.substr(0, mark), counted.substr(mark + 1)};
}

TextRoles::TextRoles(const text::OrientedCells& oriented, const data::Names& distinct,
                     const data::Names& others, const Request& request)
    : roles(distinct.size(), request.schema == nullptr ? Role::kFeature : Role::kUnused),
      plans(roles.size()),
      asked_for(roles.size()),
      plink_raw(!oriented.transposed() && text::is_plink_raw(distinct)) {
  const NameIndex index(distinct, request.options.path);
  request.schema == nullptr ? assign_for_training(oriented, distinct, others, request)
                            : assign_to_match(oriented, distinct, request);
  for (Index v = 0; plink_raw && v < 2; ++v) {
    if (request.schema == nullptr || roles[v] != Role::kFeature) roles[v] = Role::kIdentifier;
  }
  for (const std::string& name : request.options.id_columns) {
    const std::vector<Index> fitting = index.find_fitting(name);
    const Index v = fitting.empty() ? kAbsent : fitting.front();
    if (v != kAbsent) roles[v] = Role::kIdentifier;
    const bool heads_names = oriented.transposed() && oriented.has_header() &&
                             !text::positions_fitting(oriented.table().first_record(), name).empty();
    if (v != kAbsent || heads_names) ids_found.push_back(name);
  }
  assign_variables(index, request);
  std::erase_if(metadata, [&](Index v) { return roles[v] != Role::kUnused; });
  std::erase_if(named_like_ids, [&](Index v) { return roles[v] == Role::kVariable; });
  for (std::size_t v = 0; v < roles.size(); ++v) {
    plans[v].skip = roles[v] == Role::kUnused || roles[v] == Role::kIdentifier;
    plans[v].keep = roles[v] == Role::kVariable;
  }
}

void TextRoles::assign_for_training(const text::OrientedCells& oriented, const data::Names& distinct,
                                    const data::Names& others, const Request& request) {
  const ReadOptions& options = request.options;
  const data::Names& names = oriented.variables();
  const NameIndex index(names, options.path);
  const NameIndex renamed(distinct, options.path);
  const auto fitting = [&](const std::string& pattern) {
    const std::vector<Index> found = index.find_fitting(pattern);
    return found.empty() ? renamed.find_fitting(pattern) : found;
  };
  std::vector<bool> kept(names.size(), options.keep.empty());
  for (const std::string& pattern : options.keep) {
    const bool by_name = !index.is_pattern(pattern);
    for (const Index v : fitting(pattern)) {
      kept[v] = true;
      if (by_name) asked_for[v] = true;
    }
  }
  for (const std::string& pattern : options.factors) {
    const std::vector<Index> found = fitting(pattern);
    if (found.empty() && text::positions_fitting(others, pattern).empty() && options.covariate_file.empty() &&
        options.pheno_file.empty()) {
      throw InputError(
          fmt::format("--factors names {}, but {} has no such column", text::shown(pattern), options.path));
    }
    for (const Index v : found) asked_for[v] = plans[v].labels = true;
  }
  const bool survey_export = !oriented.transposed() && oriented.table().layout().header_rows > 1;
  // Whoever drops the parents by hand has chosen among PLINK's columns, and means to keep SEX.
  const auto dropped = [&](const char* name) {
    return std::ranges::any_of(options.drop, [&](const std::string& one) { return text::fold(one) == name; });
  };
  const bool keeps_sex = dropped("pat") && dropped("mat");

  for (Index v = 0; v < names.size(); ++v) {
    const std::string name = distinct[v];
    const bool is_metadata =
        (survey_export && text::is_survey_metadata(name)) ||
        (plink_raw && v > 1 && v < text::kPlinkLeadingColumns && !(keeps_sex && name == "SEX"));
    const bool like_identifier = !asked_for[v] && text::named_like_identifier(name);
    if (like_identifier && !is_metadata) named_like_ids.push_back(v);
    if (name.empty()) {
      roles[v] = Role::kUnnamed;
    } else if (is_metadata && !asked_for[v]) {
      roles[v] = Role::kUnused;
      if (kept[v]) metadata.push_back(v);
    } else if (!kept[v]) {
      roles[v] =
          like_identifier || (v == 0 && !oriented.transposed()) ? Role::kIdentifierOrUnused : Role::kUnused;
    } else if (like_identifier) {
      roles[v] = Role::kIdentifierOrFeature;
    }
  }
  for (const std::string& pattern : options.drop) {
    for (const Index v : fitting(pattern)) roles[v] = Role::kUnused;
  }
}

void TextRoles::assign_to_match(const text::OrientedCells& oriented, const data::Names& names,
                                const Request& request) {
  const NameIndex index(names, request.options.path);
  const data::Schema& schema = *request.schema;
  snps_by_id = plink_raw && schema.counted_alleles.size() > 0 && !request.features.empty() &&
               index.find_all(schema.features[request.features.front()]).empty();
  data::Names snps;
  for (Index v = 0; v < names.size(); ++v) {
    if (text::named_like_identifier(names[v])) roles[v] = Role::kIdentifierOrUnused;
    if (!snps_by_id) continue;
    const auto [snp, allele] = snp_and_allele(names[v]);
    snps.push_back(allele == "HET" ? "" : snp);
  }
  if (!roles.empty() && !oriented.transposed())
    roles[0] = names[0].empty() ? Role::kUnnamed : Role::kIdentifierOrUnused;
  std::unordered_map<std::string, const data::Factor*> factor_of_indicator;
  for (const data::Factor& factor : schema.factors) {
    for (Index level = 1; level < std::ssize(factor.levels); ++level) {
      factor_of_indicator[indicator_name(factor, level)] = &factor;
    }
  }
  const NameIndex snp_index(snps, request.options.path);
  for (const Index feature : request.features) {
    const std::string name = schema.features[feature];
    const auto factor = factor_of_indicator.find(name);
    const Index own = (snps_by_id ? snp_index : index).find(name);
    const Index v =
        own != kAbsent || factor == factor_of_indicator.end() ? own : index.find(factor->second->column);
    if (v == kAbsent) continue;
    roles[v] = Role::kFeature;
    if (own == kAbsent) plans[v] = plan_for_levels(known_factors[v] = factor->second);
  }
}

void TextRoles::assign_variables(const NameIndex& index, const Request& request) {
  const bool training = request.schema == nullptr;
  std::vector<Wanted> wanted = request.wanted();
  if (plink_raw && request.with_response && request.options.pheno_file.empty()) {
    const Index named = index.find(request.response_names().front());
    plink_phenotype =
        named == text::kPlinkLeadingColumns - 1 || (named == kAbsent && request.options.response.empty());
    if (plink_phenotype) wanted.push_back({"PHENOTYPE", Holds::kResponse});
  }
  for (const auto& [name, holds] : wanted) {
    const Index v = index.find(name);
    if (v == kAbsent || (!training && roles[v] == Role::kFeature)) continue;
    const auto drops_it = [&](const std::string& dropped) {
      return !index.is_pattern(dropped) && std::ranges::count(index.find_all(dropped), v) > 0;
    };
    if (training && std::ranges::any_of(request.options.drop, drops_it)) continue;
    if (holds == Holds::kIds) {
      if (roles[v] == Role::kVariable) continue;
      wanted_ids.push_back(v);
      if (roles[v] == Role::kFeature || roles[v] == Role::kIdentifierOrFeature)
        roles[v] = Role::kIdentifierOrUnused;
      continue;
    }
    if (training && std::ranges::count(ids_found, name) > 0) {
      throw InputError(text::shown(name) + " is named by --id, but has another role too; give it one");
    }
    roles[v] = Role::kVariable;
    if (!training) plans[v] = plan_for_levels(request.trained_factor(name));
    plans[v].needed = holds != Holds::kCovariate;
  }
}

}  // namespace les::input
