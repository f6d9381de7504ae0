
#include "input/files.hpp"
#include "input/plink_files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("PLINK calls count the first allele, in samples that have a phenotype") {
  const Folder folder;
  ReadOptions options = five_samples(folder);
  options.window = 2000;
  options.unpenalized = {"sex"};
  const LoadedData loaded = load(options);
  CHECK(columns_of(loaded.dataset) == Columns{{2, 0, 1, 2}, {0, 0, 0, 1}, {1, 2, 2, 0}});
  CHECK(groups_of(loaded.dataset) == Strings{"chr1_0kb: rs1", "chr1_2kb: rs2", "chr2_0kb: rs3"});
  CHECK(loaded.dataset.covariates == Columns{{1, 2, 2, 2}});
  CHECK(strings_of(loaded.sample_names) == Strings{"s1", "s3", "s4", "s5"});
  CHECK_MENTIONS(refusal(five_samples(folder, "1 2 3 4 5")), "sample 's2', SNP 'rs1' is missing");
  CHECK_MENTIONS(refusal(five_samples(folder, "1 2 3 4")), "do not belong together");

  options = five_samples(folder, "2 0 1 -9 1");
  options.family = "binomial";
  CHECK(load(options).dataset.y == std::vector<double>{1, 0, 0});
}

TEST_CASE("new genotypes are recounted in the training data's allele") {
  const Folder folder;
  ReadOptions options = five_samples(folder);
  const data::Schema schema = load(options).dataset.schema;
  options.missing = Missing::kMean;
  folder.write("g.bim", "1 rs3 0 1 T G\n1 rs2 0 2 0 T\n2 rs1 0 3 A C\n");
  CHECK(local_columns(*read_predictors(options, schema, {1, 2}, {}).dataset.x) ==
        Columns{{0, 0, 0, 0, 1}, {0, kImputed, 2, 1, 0}});
  CHECK_MENTIONS(refusal_of([&] { read_predictors(options, schema, {0}, {}); }), "A/C, but A/G");
}

}  // namespace les::input::testing
