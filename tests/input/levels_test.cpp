
#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("labels that differ only in their blanks are one, and one spelling is kept as it is") {
  const Folder folder;
  ReadOptions options =
      folder.data("y,a,b\n1,New York,x\u00A0y\n2,New\u00A0York,w\n3,Bonn,w\n4,New  York,x\u00A0y\n");
  options.groups_file = folder.write("groups.csv", "a,the place\nb,the\u00A0place\n");
  const data::Dataset dataset = load(options).dataset;
  CHECK(groups_of(dataset) == Strings{"the place: a=New York b=x\u00A0y"});
  CHECK(columns_of(dataset) == Columns{{1, 1, 0, 1}, {1, 0, 0, 1}});
  CHECK(local_columns(*read_predictors(folder.data("a,b\nBonn,x y\n"), dataset.schema, {1}, {}).dataset.x) ==
        Columns{{1}});
}

TEST_CASE("an odd case class or reference level is kept, with a warning and an option") {
  const Folder folder;
  ReadOptions options = folder.data("y,arm,sex\ncancer,drug,f\nnormal lung,placebo,m\ncancer,placebo,m\n");
  options.family = "binomial";
  options.unpenalized = {"sex"};
  std::string notes;
  data::Dataset dataset = load(options, &notes).dataset;
  CHECK(dataset.y == std::vector<double>{0, 1, 0});
  CHECK(strings_of(dataset.schema.features) == Strings{"arm=placebo"});
  CHECK_MENTIONS(notes, "warning: 'normal lung' sounds like the control");
  CHECK_MENTIONS(notes, "'arm=placebo' sounds like the natural one");
  options.case_label = "cancer";
  options.references = {"arm=placebo", "Sex=m"};
  notes.clear();
  dataset = load(options, &notes).dataset;
  CHECK(strings_of(dataset.schema.features) == Strings{"arm=drug"});
  CHECK(columns_of(dataset) == Columns{{1, 0, 0}});
  CHECK(dataset.covariates == Columns{{1, 0, 0}});
  CHECK(notes.find("warning") == std::string::npos);
}

}  // namespace les::input::testing
