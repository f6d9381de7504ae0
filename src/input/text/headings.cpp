#include "les/input/text/headings.hpp"

#include <algorithm>
#include <array>

#include "les/files/unicode.hpp"
#include "les/input/text/cells.hpp"

namespace les::text {
namespace {

bool leads_with(const data::Names& header, std::initializer_list<std::string_view> headings) {
  Index c = 0;
  return header.size() > std::ssize(headings) &&
         std::ranges::all_of(headings, [&](std::string_view heading) { return header[c++] == heading; });
}

/// As in PassengerId and subjID, but not in Lipid or BID.
bool ends_in_camel_id(std::string_view heading) {
  if (heading.size() < 3 || (!heading.ends_with("Id") && !heading.ends_with("ID"))) return false;
  const char before = heading[heading.size() - 3];
  return before >= 'a' && before <= 'z';
}

bool fits_pattern(std::string_view name, std::string_view pattern) {
  std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return name == pattern;
  if (!name.starts_with(pattern.substr(0, star))) return false;
  name.remove_prefix(star);
  while (true) {
    pattern.remove_prefix(star + 1);
    star = pattern.find('*');
    if (star == std::string_view::npos) return name.ends_with(pattern);
    const std::size_t found = name.find(pattern.substr(0, star));
    if (found == std::string_view::npos) return false;
    name.remove_prefix(found + star);
  }
}

}  // namespace

std::vector<Index> positions_fitting(const data::Names& names, const std::string& pattern) {
  std::vector<Index> found;
  const auto collect = [&](const auto& fits) {
    for (Index i = 0; i < names.size(); ++i) {
      if (fits(names[i])) found.push_back(i);
    }
  };
  const std::string folded = fold(pattern);
  collect([&](const std::string& name) { return name == pattern; });
  if (found.empty()) collect([&](const std::string& name) { return fits_pattern(name, pattern); });
  if (found.empty()) collect([&](const std::string& name) { return fits_pattern(fold(name), folded); });
  return found;
}

bool is_id_heading(std::string_view heading) {
  return is_one_of(heading, {"iid", "id", "sample", "sample_id", "sample_name"});
}

bool named_like_identifier(std::string_view heading) {
  const std::string folded = fold(heading);
  const auto ends_in = [&](std::string_view suffix) { return folded.ends_with(suffix); };
  return std::ranges::any_of(std::array{"_id", " id", ".id", "-id"}, ends_in) || ends_in_camel_id(heading) ||
         is_one_of(heading,
                   {"id",      "iid",         "fid",           "eid",        "sample",       "sampleid",
                    "subject", "subjectid",   "subjid",        "usubjid",    "patient",      "patientid",
                    "patid",   "participant", "participantid", "respondent", "respondentid", "recordid",
                    "caseid",  "userid",      "seqn",          "row",        "rownames",     "row.names",
                    "index",   "unnamed: 0",  "...1"});
}

bool is_fid_heading(std::string_view heading) {
  return is_one_of(heading, {"fid", "fam", "famid", "fam_id", "family", "familyid", "family_id", "family id",
                             "family.id", "pedigree"});
}

bool is_feature_heading(std::string_view heading) {
  return is_one_of(heading, {"feature", "features", "feature_name", "variable", "column", "name", "gene",
                             "snp", "id", "item", "id_ref", "probe"});
}

bool is_group_heading(std::string_view heading) {
  return is_one_of(heading, {"group", "groups", "group_name", "group_id", "set", "gene_set", "pathway"});
}

bool is_total_heading(std::string_view heading) {
  return !heading.empty() && heading.front() > '9' &&
         is_one_of(heading, {"total", "totals", "grand total", "sum"});
}

bool is_survey_metadata(std::string_view heading) {
  constexpr std::string_view kHeadings =
      "|StartDate|EndDate|Status|IPAddress|Progress|Duration (in seconds)|Finished|RecordedDate"
      "|RecipientLastName|RecipientFirstName|RecipientEmail|ExternalReference|ExternalDataReference"
      "|LocationLatitude|LocationLongitude|DistributionChannel|UserLanguage|Q_RecaptchaScore"
      "|Collector ID|Start Date|End Date|IP Address|Email Address|First Name|Last Name|Custom Data 1"
      "|CollectorID|collector_id|date_created|date_modified|ip_address|email_address|first_name|last_name"
      "|custom_1|";
  return kHeadings.find("|" + std::string(heading) + "|") != std::string_view::npos;
}

bool is_plink_raw(const data::Names& header) {
  return leads_with(header, {"FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"});
}

bool is_plink_traw(const data::Names& header) {
  return leads_with(header, {"CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"});
}

}  // namespace les::text
