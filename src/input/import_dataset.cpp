#include "les/files/output_file.hpp"
#include "les/input/hdf5/imported.hpp"
#include "les/input/stores/filler.hpp"
#include "reading.hpp"

namespace les::input {

void import_dataset(const ReadOptions& options, const std::string& output, const Reporter& reporter) {
  files::check_output(output, input_files(options));
  const parallel::Team self = parallel::Team::self();
  Reading reading(self, {options, nullptr, {}, true, reporter.progress}, {}, false);
  Source& source = reading.source();
  const Selection& selection = reading.selection();
  if (!selection.response)
    reading.notes().push_back(
        "there is no response, so the file will serve `les predict` only; --response names one");
  // Without --family, any response is kept as it is written.
  const bool has_family =
      model::family_traits(options.family).values != model::FamilyTraits::Values::kNumbers;
  reading.code_variables(!has_family);

  files::OutputFile target(output);
  hdf5::File file = hdf5::File::create(target.temporary(), output);
  const StoreFiller& filler = filler_for(source);
  MissingCounts(source, selection.feature_columns(), filler.write(source, selection, file))
      .report_imputed(source, std::ssize(selection.rows), reading.notes());
  int version = filler.import_version;
  for (const Selection::Given& given : selection.row_variables) {
    if (!(reading.loaded().dataset.*given.kind->values).empty())
      version = std::max(version, given.kind->import_version);
  }
  mark_as_imported(file, version);
  write_import_details(file, source, selection, reading.loaded(),
                       options.case_label.empty() ? source.case_label : options.case_label,
                       has_family ? options.family : std::string());
  file.close();
  target.commit();
  reading.finish(reporter);
}

}  // namespace les::input
