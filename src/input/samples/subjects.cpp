#include "les/input/samples/subjects.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>
#include <unordered_map>

#include "les/files/unicode.hpp"
#include "les/input/samples/ids.hpp"
#include "les/input/text/headings.hpp"

namespace les::input {
namespace {

constexpr const char* kSampleNames = "sample names";

Variable::Place place_in(const Source& source) {
  return [path = source.path](Index row) { return fmt::format("{}, the id of sample {}", path, row + 1); };
}

}  // namespace

void add_plink_ids(Source& source, const Request& request) {
  const std::string name = request.options.column_for(kSubject);
  if (source.fids.size() == 0 || !text::is_one_of(name, {"fid", "iid"})) return;
  std::erase_if(source.variables,
                [&](const Variable& held) { return text::fold(held.name) == text::fold(name); });
  source.variables.push_back(
      text::is_fid_heading(name)
          ? read_ids("FID", source.fids, place_in(source))
          : read_ids_in_families("IID", source.fids, source.sample_names, place_in(source)));
}

std::optional<Variable> infer_subjects(const Source& source, const Request& request, Notes& notes) {
  const std::string given = request.options.column_for(kSubject);
  const Variable::Place place = place_in(source);
  if (given == "none") return Variable{given, std::vector(source.rows, text::kNaN), {}, place};
  if (request.is_training() && source.repeated_ids) return source.repeated_ids;
  const bool is_wanted = request.is_training() ? !NameIndex(source.sample_names, "").repeated().empty()
                                               : given == kSampleNames && source.sample_names.size() > 0;
  // Genotypes that were imported without their families have ids that may repeat from one to the next.
  if (!is_wanted || (source.is_from_plink() && source.fids.size() == 0)) return std::nullopt;
  Variable ids = source.fids.size() > 0
                     ? read_ids_in_families(kSampleNames, source.fids, source.sample_names, place)
                     : read_ids(kSampleNames, source.sample_names, place);
  if (!request.is_training()) return ids;
  const IdCounts counts(ids);
  if (!counts.repeat()) return std::nullopt;
  if (counts.distinct >= IdCounts::kMany) return ids;
  notes.warn(
      fmt::format("{} names its samples {} again and again, which is too few names to be taken for subjects; "
                  "if they are, name their column with --subject, or else give --subject none",
                  source.path, listed(to_names(ids.levels))));
  return std::nullopt;
}

std::vector<double> code_subjects(const Variable& ids, const Coding& coding) {
  if (!coding.request.is_training()) return {};
  std::vector<double> subjects = ids.at(coding.selection.rows);
  const Index unnamed = std::ranges::count_if(subjects, [](double id) { return std::isnan(id); });
  std::unordered_map<std::string, double> numbers;
  Index count = 0;
  for (double& subject : subjects) {
    const auto next = static_cast<double>(count);
    subject =
        std::isnan(subject) ? next : numbers.try_emplace(id_key(ids.label(subject)), next).first->second;
    count += subject == next ? 1 : 0;
  }
  if (count == std::ssize(subjects)) return {};
  const bool is_named = !coding.request.options.column_for(kSubject).empty();
  coding.notes.push_back(
      fmt::format("the {} rows are of {}, by {}; each subject's rows stay together in folds and splits{}",
                  subjects.size(), counted(count, "subject"),
                  ids.name == kSampleNames ? "their names, which repeat" : text::shown(ids.name),
                  is_named ? "" : ". --subject names another column, or none"));
  if (unnamed > 0) {
    coding.notes.warn(
        fmt::format("{} is missing in {}, each taken for a subject of its own; if they belong to other "
                    "subjects, held-out "
                    "scores are too good until their ids are filled in",
                    text::shown(ids.name), counted(unnamed, "row")));
  }
  return subjects;
}

void warn_if_subjects(const Variable& ids, const std::string& table, const Request& request,
                      const Source& source, Notes& notes) {
  const bool has_subjects = !request.options.column_for(kSubject).empty() || source.repeated_ids ||
                            !source.column_for(kSubject).empty();
  if (!request.is_training() || has_subjects || text::id_heading(ids.name) < text::IdHeading::kMaybeOfPeople)
    return;
  const IdCounts counts(ids);
  if (!counts.repeat() || !counts.are_ids_under(ids.name)) return;
  notes.warn(fmt::format(
      "{0} has the column {1}, with {2} different values in {3} rows. If rows with one value are of one "
      "subject, held-out scores are too good without --subject {1}; if not, give --subject none",
      table, text::shown(ids.name), counts.distinct, counts.rows));
}

void warn_of_shared_subjects(const LoadedData& training, const LoadedData& holdout, const std::string& path,
                             Notes& notes) {
  const IdIndex trained(training.subject_ids);
  std::set<std::string> shared;
  for (Index row = 0; row < holdout.subject_ids.size(); ++row) {
    const std::string id = holdout.subject_ids[row];
    if (!id.empty() && !trained.find_all(id).empty()) shared.insert(id);
  }
  if (shared.empty()) return;
  notes.warn(fmt::format(
      "{} has rows of {} of the training data ({}), so its scores are too good; keep each subject in "
      "one file, or use --holdout-fraction",
      path, counted(std::ssize(shared), "subject"), listed(to_names({shared.begin(), shared.end()}))));
}

}  // namespace les::input
