#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "les/data/names.hpp"

/// What the heading of a column says about it, by the habits of people and of programs.
namespace les::text {

/// The names that are `pattern` itself; or else that fit it, with * for any text; or else that do so in
/// another letter case.
std::vector<Index> positions_fitting(const data::Names& names, const std::string& pattern);
/// For each name, whether one of the patterns stands for it.
std::vector<bool> fitting_any(const data::Names& names, const std::vector<std::string>& patterns);
inline bool has_wildcard(const std::string& name) {
  return name.find('*') != std::string::npos;
}

/// How surely a heading says that its column holds ids, from least to most.
enum class IdHeading : std::uint8_t {
  kNone,
  kOfRows,         ///< such as `index`
  kOfAnything,     ///< such as `site_id`
  kMaybeOfPeople,  ///< such as `donor`, `pid` and `patient_no`, which have other meanings too
  kOfPeople,       ///< such as `patient_id`
};
IdHeading id_heading(std::string_view heading);
inline bool named_like_identifier(std::string_view heading) {
  return id_heading(heading) != IdHeading::kNone;
}
/// Such as `id` and `sample`, which say nothing else.
bool is_id_heading(std::string_view heading);
/// Such as `FID` and `family`.
bool is_fid_heading(std::string_view heading);
/// Such as `feature`, `gene` and `ID_REF`.
bool is_feature_heading(std::string_view heading);
/// Such as `group` and `pathway`.
bool is_group_heading(std::string_view heading);
/// Such as `Total` and `Sum`.
bool is_total_heading(std::string_view heading);
/// What Qualtrics and SurveyMonkey record about a response, beside its id and its answers.
bool is_survey_metadata(std::string_view heading);

/// The header of PLINK's .raw, with a line for each sample.
bool is_plink_raw(const data::Names& header);
/// The header of PLINK's .traw, with a line for each SNP.
bool is_plink_traw(const data::Names& header);
/// The columns that precede the genotypes in both.
inline constexpr Index kPlinkLeadingColumns = 6;

}  // namespace les::text
