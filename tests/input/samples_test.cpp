// Matching samples and SNPs between files.

#include <fmt/format.h>

#include "input/files.hpp"
#include "input/plink_files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

const Strings kNumberedSamples{"1 1", "2 2", "3 3", "4 4"};
const std::vector<double> kInOrder{10, 20, 30, 40};

}  // namespace

TEST_CASE("phenotypes and covariates are matched by id") {
  const Folder folder;
  ReadOptions options = five_samples(folder, "-9 -9 -9 -9 -9");
  CHECK_MENTIONS(refusal(options), "--pheno");
  for (const std::string form : {"FID IID t u\nf s5 7 0\nf s1 3 0\nf s9 1 0\nf s3 5 0\nf s4 -9 0\ng s2 1 0\n",
                                 "f s5 7\nf s1 3\nf\ts3 5\n", "#IID\tt\ns5\t7\ns3\t5\ns1\t3\ns2\tNA\n",
                                 "t;mouse\n7,0;s5\n3;s1\n5;s3\n", "0 s5 7\n0 s1 3\n0 s3 5\n"}) {
    INFO(form);
    options.pheno_file = folder.write("pheno", form);
    CHECK(load(options).dataset.y == std::vector<double>{3, 5, 7});
  }
  options.covariate_file = folder.write("covar", "FID IID age site\nf s3 30 b\nf s1 10 a\nf s5 50 a\n");
  const data::Dataset dataset = load(options).dataset;
  CHECK(strings_of(dataset.schema.covariates) == Strings{"age", "site=b"});
  CHECK(dataset.covariates == Columns{{10, 30, 50}, {0, 1, 0}});
  options.covariate_file = folder.write("covar", "FID IID age\nf s3 30\nf s1 10\n");
  for (const Missing rule : {Missing::kError, Missing::kDrop, Missing::kMean}) {
    options.missing = rule;
    std::string notes;
    CHECK(load(options, &notes).dataset.covariates == Columns{{10, 30}});
    CHECK_MENTIONS(notes, "dropped 1 row that");
  }
  options.pheno_file = folder.write("pheno", "f s1 1\nf s3 2\nf s1 3\n");
  CHECK_MENTIONS(refusal(options), "line 3 repeats the sample 's1'");
}

TEST_CASE("a header decides which columns are the ids, whatever the others happen to hold") {
  const Folder folder;
  const Strings one_a_family{"101 1", "102 1", "103 1", "104 1"};
  const std::vector<std::tuple<Strings, std::string, std::string>> cases{
      {kNumberedSamples, "id,sex,y\n2,2,20\n1,1,10\n3,1,30\n4,2,40\n", "column 'id' as IID;"},
      {kNumberedSamples, "mouse,sex,y\n2,2,20\n1,1,10\n3,1,30\n4,2,40\n", "column 'mouse' as IID;"},
      {kNumberedSamples, ",SubjectID,y\n1,4,40\n2,3,30\n3,2,20\n4,1,10\n", "column 'SubjectID' as IID;"},
      {kNumberedSamples, ",id,y\n1,1,10\n2,2,20\n3,3,30\n4,9,90\n5,4,40\n", "column 'id' as IID;"},
      {kNumberedSamples, "rank,y,animal_id\n1,40,4\n2,30,3\n3,20,2\n4,10,1\n", "column 'animal_id' as IID;"},
      {one_a_family, "FamID,CAD,y\n101,0,10\n102,1,20\n103,1,30\n104,1,40\n", "column 'FamID' as FID;"},
      {{"1 1", "1 2", "2 1", "2 2"},
       "cage,id,y\n2,2,40\n2,1,30\n1,2,20\n1,1,10\n",
       "'cage' as FID and column 'id'"},
      {{"1 1", "1 2", "2 1", "2 2"},
       "id,kid,y\n2,2,40\n2,1,30\n1,2,20\n1,1,10\n",
       "'id' as FID and column 'kid'"}};
  for (const auto& [ids, pheno, columns] : cases) {
    INFO(pheno);
    ReadOptions options = four_samples(folder, ids);
    options.pheno_file = folder.write("pheno.csv", pheno);
    options.response = "y";
    std::string notes;
    CHECK(load(options, &notes).dataset.y == kInOrder);
    CHECK_MENTIONS(notes, "matched 4 of the 4 samples");
    CHECK_MENTIONS(notes, columns);
  }
}

TEST_CASE("two columns that fit the ids differently get a warning, which --id settles") {
  const Folder folder;
  ReadOptions options = four_samples(folder, kNumberedSamples);
  options.pheno_file = folder.write("pheno.csv", "cage,tag,y\n1,4,40\n2,3,30\n3,2,20\n4,1,10\n");
  options.response = "y";
  std::string notes;
  load(options, &notes);
  CHECK_MENTIONS(warnings_in(notes), "column 2 also holds the ids of 4 samples");
  options.id_columns = {"tag"};
  CHECK(load(options).dataset.y == kInOrder);
}

TEST_CASE("the row numbers of R and pandas are never silently taken for ids") {
  const Folder folder;
  const std::vector<std::pair<std::string, std::string>> cases{
      {",tag,y\n1,4,40\n2,3,30\n3,2,20\n4,1,10\n", "than column 2, which is used"},
      {"tag y\n1 4 40\n2 3 30\n3 2 20\n4 1 10\n", "than column 2, which is used"},
      {",X,tag,y\n1,1,4,40\n2,2,3,30\n3,3,2,20\n4,4,1,10\n", "than column 3, which is used"},
      {"...1,tag,y\n1,4,40\n2,3,30\n3,2,20\n4,1,10\n", "than column 2, which is used"},
      {",y\n0,10\n1,20\n2,30\n3,40\n", "in row order"},
      {",y\n1,10\n2,20\n3,30\n4,40\n", "merely numbers the rows"}};
  for (const auto& [pheno, warning] : cases) {
    INFO(pheno);
    ReadOptions options = four_samples(folder, kNumberedSamples);
    options.pheno_file = folder.write("pheno.csv", pheno);
    options.response = "y";
    std::string notes;
    CHECK(load(options, &notes).dataset.y == kInOrder);
    CHECK_MENTIONS(warnings_in(notes), warning);
  }
}

TEST_CASE("numbers with units in a sample file are refused, and not passed over as identifiers") {
  const Folder folder;
  ReadOptions options = four_samples(folder, kNumberedSamples);
  options.covariate_file = folder.write("values", "id,pay,age\n1,$10,7\n2,$20,5\n3,$35,7\n4,$40,9\n");
  CHECK_MENTIONS(refusal(options), "'$10' is not a number");
  std::swap(options.covariate_file, options.pheno_file);
  CHECK_MENTIONS(refusal(options), "'$10' is not a number");
}

TEST_CASE("a sample that is not in the file is told apart from one whose value is missing") {
  const Folder folder;
  ReadOptions options = four_samples(folder, kNumberedSamples);
  options.pheno_file = folder.write("pheno", "IID t\n1 10\n2 NA\n4 40\n9 90\n");
  std::string notes;
  CHECK(load(options, &notes).kept_rows == std::vector<Index>{0, 3});
  CHECK_MENTIONS(notes, "not in the file: 1 ('3'); rows of no sample: 1");
  CHECK_MENTIONS(notes, "dropped 1 row where 't' is missing");
  CHECK(notes.find("warning") == std::string::npos);

  options = folder.data("id,a\np,1\nq,2\nr,3\ns,4\nt,5\n");
  options.pheno_file = folder.write("pheno", "id,y\np,1\nt,2\n");
  load(options, &notes);
  CHECK_MENTIONS(warnings_in(notes), "matched 2 of the 5 samples");
}

TEST_CASE("an outcome file without ids is taken in row order, with a warning") {
  const Folder folder;
  for (const std::string data : {"a\n1\n2\n3\n4.5\n", "id,a\n1,1\n2,2\n3,3\n4,4\n"}) {
    for (const std::string form : {"10\n20\n30\n40\n", "y\n10\n20\n30\n40\n", "y,\n10,\n20,\n30,\n40,\n",
                                   "y,sex\n10,1\n20,2\n30,2\n40,1\n"}) {
      INFO(data << form);
      ReadOptions options = folder.data(data);
      options.pheno_file = folder.write("outcome", form);
      std::string notes;
      CHECK(load(options, &notes).dataset.y == kInOrder);
      CHECK_MENTIONS(warnings_in(notes), "matched all 4 samples");
    }
  }
}

TEST_CASE("the data's own copy of a phenotype is no feature") {
  const Folder folder;
  ReadOptions options = folder.data("id,hdl,a\np,10,1\nq,20,5\nr,30,2\ns,40,4\n");
  options.pheno_file = folder.write("pheno", "id,hdl\np,10\nq,20\nr,30\ns,40\n");
  CHECK(strings_of(load(options).dataset.schema.features) == Strings{"a"});
  CHECK_MENTIONS(warnings_of(options), "has a column 'hdl' too, which is no feature");
}

TEST_CASE("a sample file in a legacy encoding says so") {
  const Folder folder;
  ReadOptions options = four_samples(folder, kNumberedSamples);
  options.covariate_file = folder.write("covar", "id,site\n1,Bonn\n2,K\366ln\n3,Bonn\n4,Bonn\n");
  std::string notes;
  CHECK(strings_of(load(options, &notes).dataset.schema.covariates) == Strings{"site=Köln"});
  CHECK_MENTIONS(notes, "covar is not UTF-8");
}

TEST_CASE("PLINK's other id columns have no role, and NONE is missing") {
  const Folder folder;
  ReadOptions options = four_samples(folder, kNumberedSamples);
  options.pheno_file = folder.write(
      "pheno", "#IID SID PAT MAT SEX t\n1 1 0 0 1 10\n2 2 0 0 2 20\n3 1 0 0 1 30\n4 1 1 2 2 40\n");
  options.covariate_file =
      folder.write("covar", "#IID SID site batch\n1 1 a 7\n2 2 NONE 8\n3 1 b 8\n4 1 a -9\n");
  options.factors = {"batch"};
  options.missing = Missing::kDrop;
  const data::Dataset dataset = load(options).dataset;
  CHECK(dataset.y == std::vector<double>{10, 30});
  CHECK(strings_of(dataset.schema.covariates) == Strings{"site=b", "batch=8"});
}

TEST_CASE("a .raw file follows the .fam file's conventions, and its SNPs go by their ids too") {
  const Folder folder;
  ReadOptions options = folder.data(
      "FID IID PAT MAT SEX PHENOTYPE rs1_G rs_2_T(/C)\nf a 0 0 1 5 0 1\nf b 0 0 2 -9 1 2\ng a 7 8 2 6 2 0\n");
  options.groups_file = folder.write("groups.csv", "rs1,gene\nrs_2,gene\n");
  options.unpenalized = {"sex"};
  const data::Dataset dataset = load(options).dataset;
  CHECK(groups_of(dataset) == Strings{"gene: rs1_G rs_2_T(/C)"});
  CHECK(dataset.y == std::vector<double>{5, 6});
  CHECK(dataset.covariates == Columns{{1, 2}});
  const data::Schema from_bed = load(four_samples(folder, kNumberedSamples)).dataset.schema;
  CHECK(local_columns(*read_predictors(options, from_bed, {0}, {}).dataset.x) == Columns{{2, 1, 0}});
}

TEST_CASE("a .raw file's SEX is a feature for those who drop only the parents") {
  const Folder folder;
  ReadOptions options = folder.data("FID IID PAT MAT SEX PHENOTYPE rs1_G\nf a 0 0 1 5 0\ng b 0 0 2 6 1\n");
  CHECK(strings_of(load(options).dataset.schema.features) == Strings{"rs1_G"});
  options.drop = {"FID", "IID", "PAT", "MAT"};
  CHECK(strings_of(load(options).dataset.schema.features) == Strings{"SEX", "rs1_G"});
}

TEST_CASE("a .bim file may lack the genetic distance, and exclude a SNP by a negative position") {
  const Folder folder;
  ReadOptions options = four_samples(folder, kNumberedSamples, "1 rs1 -5 A G\n1 rs2 2100 A G\n1 rs3 7 A G\n");
  options.window = 1000;
  std::string notes;
  const data::Dataset dataset = load(options, &notes).dataset;
  CHECK(groups_of(dataset) == Strings{"chr1_2kb: rs2", "chr1_0kb: rs3"});
  CHECK(columns_of(dataset) == Columns{{0, 0, 1, 2}, {2, 1, 0, 0}});
  CHECK_MENTIONS(notes, "left out 1 SNP with a negative position");
  CHECK_MENTIONS(refusal(four_samples(folder, kNumberedSamples, "1 rs1 0 5 A G\n1 rs2 0 6 A\n")),
                 "line 2 has 5 fields");
}

TEST_CASE("a SNP is found in new data whichever file repeats its id") {
  const Folder folder;
  const std::string unique = "1 rs1 0 5 A G\n1 rs2 0 9 C T\n";
  const std::string shared = "1 rs1 0 5 A T\n1 rs1 0 5 G A\n";
  const std::string indels = "1 . 0 5 AT A\n1 . 0 5 A AT\n";
  const auto found = [&](const std::string& training, Index feature, const std::string& fresh) {
    const data::Schema schema = load(four_samples(folder, kNumberedSamples, training)).dataset.schema;
    return local_columns(
        *read_predictors(four_samples(folder, kNumberedSamples, fresh), schema, {feature}, {}).dataset.x)[0];
  };
  CHECK(found(shared, 1, unique) == std::vector<double>{0, 1, 2, 2});
  CHECK(found(unique, 0, shared) == std::vector<double>{2, 2, 1, 0});
  CHECK(found(indels, 1, "1 rs7 0 5 A AT\n") == std::vector<double>{2, 1, 0, 0});
  CHECK(found("1 . 0 5 A AT\n1 . 0 6 C T\n", 0, indels) == std::vector<double>{0, 0, 1, 2});
  CHECK_MENTIONS(refusal_of([&] { found(indels, 0, "1 rs7 0 5 A AT\n"); }), "lacks 1 feature");
  CHECK_MENTIONS(refusal_of([&] { found(shared, 0, unique); }), "lacks 1 feature");
}

}  // namespace les::input::testing
