
#include "input/files.hpp"
#include "input/plink_files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("an imported file reads as its source did, with no options") {
  const Folder folder;
  ReadOptions text = folder.data(
      "id,status,w,sex,a,b,race\nr1,ill,1,f,1,NA,x\nr2,well,2,m,4,5,z\nr3,ill,1,,7,8,w\nr4,,1,m,0,1,x\n");
  text.response = "status";
  text.family = "binomial";
  text.case_label = "ill";
  text.row_columns["weights"] = "w";
  text.unpenalized = {"sex"};
  text.missing = Missing::kMean;
  text.groups_file = folder.write("groups.csv", "b,late\nrace,late\na,early\nb,early\n");
  ReadOptions plink = five_samples(folder);
  plink.window = 2000;
  const std::string output = folder.path("imported.h5");
  for (const ReadOptions& options : {plink, text}) {
    import_dataset(options, output, {});
    ReadOptions plain = Folder::options_for(output);
    plain.family = options.family;
    CHECK(load(plain).fingerprint == load(options).fingerprint);
    CHECK(strings_of(load(plain).sample_names) == strings_of(load(options).sample_names));
  }
  ReadOptions repeated = text;
  repeated.path = output;
  CHECK(load(repeated).fingerprint == load(text).fingerprint);

  // tests/input/imported_v1.h5 is this import by the first release.
  ReadOptions stored = Folder::options_for(LES_SOURCE_DIR "/tests/input/imported_v1.h5");
  stored.family = text.family;
  CHECK(load(stored).fingerprint == load(text).fingerprint);
  // And this the first with packed genotypes.
  CHECK(load(Folder::options_for(LES_SOURCE_DIR "/tests/input/imported_v2.h5")).fingerprint ==
        load(plink).fingerprint);
}

TEST_CASE("an imported file that is read without its family says so") {
  const Folder folder;
  for (const std::string family : {"binomial", "poisson"}) {
    INFO(family);
    ReadOptions source = folder.data("y,a,b\n0,1,5\n1,2,3\n1,4,4\n");
    source.family = family;
    ReadOptions options = Folder::options_for(folder.path("imported.h5"));
    import_dataset(source, options.path, {});
    CHECK_MENTIONS(warnings_of(options), "is now taken as gaussian; give --family " + family);
    options.family = family;
    CHECK(warnings_of(options).empty());
    options = Folder::options_for(options.path);
    options.response = "b";
    CHECK(warnings_of(options).empty());
  }
}

TEST_CASE("--drop takes the offset and the weights of an imported file by name, and not by a pattern") {
  const Folder folder;
  ReadOptions source = folder.data("y,known,w,a,W\n0,0.5,1,1,5\n1,1.5,2,2,3\n3,2.5,3,4,4\n");
  source.row_columns["offset"] = "known";
  source.row_columns["weights"] = "w";
  ReadOptions options = Folder::options_for(folder.path("imported.h5"));
  import_dataset(source, options.path, {});
  options.drop = {"k*", "W"};
  const data::Dataset with = load(options).dataset;
  CHECK(with.offsets == std::vector<double>{0.5, 1.5, 2.5});
  CHECK(with.weights == std::vector<double>{1, 2, 3});
  options.drop = {"Known", "w"};
  const data::Dataset without = load(options).dataset;
  CHECK((without.offsets.empty() && without.schema.column_for("offset").empty() && without.weights.empty()));
  CHECK(strings_of(without.schema.features) == Strings{"a", "W"});
  options.row_columns["weights"] = "w";
  CHECK_MENTIONS(refusal(options), "one role");
}

}  // namespace les::input::testing
