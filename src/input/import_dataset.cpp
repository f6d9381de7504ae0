#include <cmath>

#include "les/files/output_file.hpp"
#include "les/input/groups/grouping.hpp"
#include "les/input/hdf5/imported.hpp"
#include "les/input/samples/response.hpp"
#include "les/input/stores/filler.hpp"

namespace les::input {
void import_dataset(const ReadOptions& options, const std::string& output, const Reporter& reporter) {
  files::check_output(output, input_files(options));
  const Request request{options, nullptr, {}, true, reporter.progress};
  Notes notes;
  const std::unique_ptr<Source> source = open_source(request, notes);
  Selection selection = select_columns(*source, request, false, notes);
  if (selection.response && options.response.empty() && source->fids.size() > 0 &&
      std::ranges::all_of(selection.response->values, [](double value) { return std::isnan(value); })) {
    selection.events.reset();
    selection.response.reset();  // a .fam file of samples that are yet to be predicted
  }
  if (!selection.response)
    notes.push_back("there is no response, so the file will serve `les predict` only; --response names one");
  const data::Groups groups =
      make_groups(given_membership(options, *source, notes), *source, selection, notes);
  pick_rows(*source, selection, notes);
  if (selection.missing == Missing::kDrop && source->may_have_missing) {
    drop_rows(*source, incomplete_rows(*source, selection, 0, 1), selection, notes);
  }
  const std::string& case_label = options.case_label.empty() ? source->case_label : options.case_label;

  // Without --family, any response is kept as it is written.
  const bool has_family = request.response_values() != model::FamilyTraits::Values::kNumbers;
  if (has_family) code_response(*source, selection, request, selection.schema.classes, notes);

  files::OutputFile target(output);
  hdf5::File file = hdf5::File::create(target.temporary(), output);
  const StoreFiller& filler = filler_for(*source);
  const std::vector<Index> missing = filler.write(*source, selection, file);
  MissingCounts(*source, selection.feature_columns(), missing)
      .report_imputed(*source, std::ssize(selection.rows), notes);
  report_imputed_covariates(selection, notes);
  // A reader of version 1 would fit without these.
  mark_as_imported(file, selection.events || selection.offset ? kImportVersion : filler.import_version);
  write_import_details(file, *source, selection, groups, case_label,
                       has_family ? options.family : std::string());
  file.close();
  target.commit();
  if (source->met_suspect_value) notes.warn(source->suspect_warning);
  notes.tell(reporter);
}

}  // namespace les::input
