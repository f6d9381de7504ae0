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

std::vector<bool> fitting_any(const data::Names& names, const std::vector<std::string>& patterns) {
  std::vector<bool> fits(names.size());
  for (const std::string& pattern : patterns) {
    for (const Index which : positions_fitting(names, pattern)) fits[which] = true;
  }
  return fits;
}

bool is_id_heading(std::string_view heading) {
  return is_one_of(heading, {"iid", "id", "sample", "sample_id", "sample_name"});
}

IdHeading id_heading(std::string_view heading) {
  constexpr std::array<std::string_view, 22> kPeople{
      // These alone, too.
      "patient", "subject", "subj",   "participant", "respondent", "person",   "individual", "donor",
      "mouse",   "animal",  "sample", "pat",         "pt",         "usubj",    "case",       "record",
      "user",    "student", "child",  "specimen",    "rat",        "submitter"};
  constexpr std::size_t kAlone = 11;
  const std::string folded = fold(heading);
  std::string letters = folded;
  std::erase_if(letters, [](char c) { return c == '_' || c == ' ' || c == '.' || c == '-'; });
  for (std::size_t k = 0; k < kPeople.size(); ++k) {
    const std::size_t at = letters.rfind(kPeople.at(k));
    if (at == std::string::npos || (at > 0 && k >= kAlone)) continue;
    const std::string_view rest = std::string_view(letters).substr(at + kPeople.at(k).size());
    if (is_one_of(rest, {"id", "identifier", "barcode", "uuid"})) return IdHeading::kOfPeople;
    if (at == 0 &&
        (rest.empty() ? k < kAlone : is_one_of(rest, {"no", "nr", "num", "number", "code", "name", "#"})))
      return IdHeading::kMaybeOfPeople;
  }
  if (folded == "id" || folded == "iid") return IdHeading::kOfPeople;
  if (is_one_of(letters, {"pid", "rid", "sid", "uid", "eid", "mrn", "seqn"}))
    return IdHeading::kMaybeOfPeople;
  if (is_one_of(folded, {"fid", "row", "rownames", "row.names", "index", "unnamed: 0", "...1"}))
    return IdHeading::kOfRows;
  const auto ends_in = [&](std::string_view suffix) { return folded.ends_with(suffix); };
  const bool ends_in_id =
      std::ranges::any_of(std::array{"_id", " id", ".id", "-id"}, ends_in) || ends_in_camel_id(heading);
  return ends_in_id ? IdHeading::kOfAnything : IdHeading::kNone;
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
