// Tables as GEO, survey tools and PLINK export them, and the options for what detection cannot tell.

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

Strings features_of(const LoadedData& loaded) {
  return strings_of(loaded.dataset.schema.features);
}

ReadOptions expression_options(const Folder& folder, const std::string& table) {
  ReadOptions options = folder.data(table);
  options.features_in_rows = true;
  options.pheno_file = folder.write("pheno.csv", "geo_accession,y\nGSM3,30\nGSM1,10\nGSM2,20\n");
  return options;
}

}  // namespace

TEST_CASE("expression tables are read without their metadata and annotation") {
  const Folder folder;
  const std::string series_matrix =
      "!Series_title\t\"A 5\" probe\"\n!Series_summary\t\"One, two; "
      "three\"\n\n!Sample_title\t\"a\"\t\"b\"\t\"c\"\n"
      "!Sample_data_row_count\t\"2\"\t\"2\"\t\"2\"\n!series_matrix_table_begin\n"
      "\"ID_REF\"\t\"GSM1\"\t\"GSM2\"\t\"GSM3\"\n\"7\"\t1.5\t2\t3\n\"p_at\"\t4\t5\t6.5\n!series_matrix_table_"
      "end\n";
  const std::string soft =
      "^DATASET = GDS1\n!dataset_title = x\n#ID_REF = probe\n#GSM1 = Value for GSM1: "
      "a\n!dataset_table_begin\n"
      "ID_REF\tIDENTIFIER\tGSM1\tGSM2\tGSM3\n7\tTP53\t1.5\t2\t3\np_at\t--Control\t4\t5\t6.5\n!dataset_table_"
      "end\n";
  for (const std::string& form : Strings{
           series_matrix, soft,
           "#1.2\n2\t3\nName\tDescription\tGSM1\tGSM2\tGSM3\n7\tan enzyme\t1.5\t2\t3\np_at\tna\t4\t5\t6.5\n",
           "probe,GSM1,GSM2,symbol,GSM3,title\n7,1.5,2,A,3,\np_at,4,5,B,6.5,\"b, c\"\n",
           "Geneid\tLength\tGSM1\tGSM2\tGSM3\n7\t900\t1.5\t2\t3\np_at\t70\t4\t5\t6.5\n",
           "# Constructed from a file\n#OTU ID\tGSM1\tGSM2\tGSM3\n7\t1.5\t2\t3\np_at\t4\t5\t6.5\n"}) {
    INFO(form);
    const LoadedData loaded = load(expression_options(folder, form));
    CHECK(features_of(loaded) == Strings{"7", "p_at"});
    CHECK(columns_of(loaded.dataset) == Columns{{1.5, 2, 3}, {4, 5, 6.5}});
    CHECK(loaded.dataset.y == std::vector<double>{10, 20, 30});
  }
  ReadOptions options = expression_options(folder, soft);
  options.id_columns = {"identifier"};
  CHECK(features_of(load(options)) == Strings{"TP53", "--Control"});
}

TEST_CASE("with features in rows, --drop takes a column only when it fits no feature") {
  const Folder folder;
  ReadOptions options =
      expression_options(folder, "id,chr,GSM1,GSM2,GSM3\nGSMB,1,1,2,3\na,X,4,5,6\nb,2,7,8,9\n");
  options.drop = {"chr", "GSM*"};
  CHECK(columns_of(load(options).dataset) == Columns{{4, 5, 6}, {7, 8, 9}});
  options.drop = {"chr", "GSM2"};
  CHECK(load(options).dataset.y == std::vector<double>{10, 30});
}

TEST_CASE("with features in rows, values for names and a line of totals are suspicious") {
  const Folder folder;
  ReadOptions options =
      expression_options(folder, "GSM0,gene,GSM1,GSM2,GSM3\n0.5,a,1,2,3\n1.5,b,1,2,4\n2.0,Total,2,4,7\n");
  std::string notes;
  load(options, &notes);
  CHECK_MENTIONS(notes, "named by 'GSM0', which holds values such as '0.5'");
  options.id_columns = {"gene"};
  CHECK(features_of(load(options, &notes)) == Strings{"a", "b", "Total"});
  CHECK_MENTIONS(notes, "'Total', looks like a line of totals");
}

TEST_CASE("several answers in one cell of a survey export are no decimal number") {
  const Folder folder;
  ReadOptions options = folder.data("y,Q1\nScore,Which?\n{'ImportId': 'a'},{}\n1,2\n2,\"1,3\"\n4,2\n");
  CHECK_MENTIONS(refusal(options), "'1,3' is not a number");
  options.factors = {"Q*"};
  CHECK(features_of(load(options)) == Strings{"Q1=2"});
}

TEST_CASE("a Qualtrics export gives its answers, named by its first row") {
  const Folder folder;
  ReadOptions options = folder.data(R"(StartDate,IPAddress,Progress,ResponseId,RecipientEmail,Q1,Q2,score
Start Date,IP Address,Progress,Response ID,Recipient Email,"How often,
if ever?",Which?,Score
"{""ImportId"":""startDate"",""timeZone"":""Z""}","{""ImportId"":""ip""}",{},{},{},{},{},{}
2024-01-02 10:00:00,10.0.0.1,100,R_a,,3,tea,14
2024-01-02 11:00:00,10.0.0.2,90,R_b,,1,milk,11
2024-01-03 10:00:00,10.0.0.3,100,R_c,,2,tea,12
)");
  options.response = "score";
  const LoadedData loaded = load(options);
  CHECK(features_of(loaded) == Strings{"Q1", "Q2=tea"});
  CHECK(loaded.dataset.y == std::vector<double>{14, 11, 12});
  CHECK(strings_of(loaded.sample_names) == Strings{"R_a", "R_b", "R_c"});
  const LoadedData again = read_predictors(options, loaded.dataset.schema, {0, 1}, {});
  CHECK(local_columns(*again.dataset.x) == Columns{{3, 1, 2}, {1, 0, 1}});
  CHECK(strings_of(again.sample_names) == Strings{"R_a", "R_b", "R_c"});
  options.response = "Which?";
  CHECK_MENTIONS(refusal(options), "has no column 'Which?'");
  options.response = "score";
  options.keep = {"Progress", "Q1"};
  CHECK(columns_of(load(options).dataset) == Columns{{100, 90, 100}, {3, 1, 2}});
}

TEST_CASE("a SurveyMonkey export names the parts of a question, and codes its tick boxes") {
  const Folder folder;
  const ReadOptions options = folder.data(
      "Respondent ID,Collector ID,y,Rate,,,,Pets,\n,,Open-Ended Response,a,b,c,d,Cat,Dog\n"
      "101,7,5,1,2,3,4,Cat,\n102,7,6,2,3,4,5,,Dog\n103,7,8,3,4,5,1,Cat,Dog\n");
  const LoadedData loaded = load(options);
  CHECK(features_of(loaded) ==
        Strings{"Rate - a", "Rate - b", "Rate - c", "Rate - d", "Pets - Cat=Cat", "Pets - Dog=Dog"});
  CHECK(loaded.dataset.y == std::vector<double>{5, 6, 8});
  CHECK(local_columns(*read_predictors(options, loaded.dataset.schema, {3, 4, 5}, {}).dataset.x) ==
        Columns{{4, 5, 1}, {1, 0, 1}, {0, 1, 1}});
}

TEST_CASE("dates and empty columns, as REDCap has them, are left out with a warning") {
  const Folder folder;
  for (const std::string day :
       {"2024-01-0{}", "2024-01-0{} 10:15:00", "1/{}/24", "0{}.02.2024", "0{}-Jan-2024"}) {
    const auto date = [&](int number) { return fmt::format(fmt::runtime(day), number); };
    ReadOptions options = folder.data(
        fmt::format("record_id,redcap_survey_identifier,visit,a,y\n1,,{0},1,2\n2,,{1},3,4\n3,,{0},5,6\n",
                    date(1), date(2)));
    std::string notes;
    CHECK(features_of(load(options, &notes)) == Strings{"a"});
    CHECK_MENTIONS(notes, "warning: left out for holding dates: 'visit'");
    CHECK_MENTIONS(notes, "warning: left out for having no values: 'redcap_survey_identifier'");
    options.factors = {"visit"};
    CHECK(features_of(load(options)) == Strings{"visit=" + date(2), "a"});
  }
  CHECK(features_of(load(folder.data("y,v\n1,1.2.3\n2,1.2.4\n3,1.2.3\n"))) == Strings{"v=1.2.4"});
}

TEST_CASE("identifiers are known by their names, and a mere row count is suspicious") {
  const Folder folder;
  CHECK(features_of(load(folder.data("PassengerId,subjID,Lipid,BID,y\n1,7,3,4,1\n2,5,1,2,2\n"))) ==
        Strings{"Lipid", "BID"});
  ReadOptions kept = folder.data("index,a,y\n7,1,1\n5,2,2\n");
  kept.keep = {"index"};
  CHECK(features_of(load(kept)) == Strings{"index"});
  std::string table = "X,a,y\n";
  for (int row = 1; row <= 10; ++row) table += fmt::format("{},{},{}\n", row, row % 3, row % 4);
  ReadOptions options = folder.data(table);
  std::string notes;
  CHECK(features_of(load(options, &notes)) == Strings{"X", "a"});
  CHECK_MENTIONS(notes, "warning: 'X' merely counts the rows");
  options.id_columns = {"X"};
  CHECK(features_of(load(options)) == Strings{"a"});
  CHECK(load(options).sample_names[9] == "10");
}

TEST_CASE("--keep and --drop take patterns, which spare other roles and yield to a very name") {
  const Folder folder;
  ReadOptions options =
      folder.data("who,Q1,Q2,q3,Qb,a*b,a.b,note\nAl,1,2,3,u,4,5,7\nEd,2,3,4,v,5,6,?!\nJo,3,4,5,u,6,7,8\n");
  options.response = "Q1";
  const auto features = [&](const Strings& keep, const Strings& drop) {
    options.keep = keep;
    options.drop = drop;
    return features_of(load(options));
  };
  CHECK(features({"Q*"}, {}) == Strings{"Q2", "Qb=v"});
  CHECK(load(options).sample_names.size() == 3);
  CHECK(features({"a*b"}, {}) == Strings{"a*b"});
  CHECK(features({"A*", "*3"}, {"*.*"}) == Strings{"q3", "a*b"});
  CHECK(features({}, {"Q*", "n*e"}) == Strings{"q3", "a*b", "a.b"});
  options.keep = {"Q2", "z*"};
  CHECK_MENTIONS(refusal(options), "no column 'z*'; check --keep");
}

TEST_CASE("the header is where the user says it is") {
  const Folder folder;
  ReadOptions options = folder.data("m,u,1\nf,v,2\nm,v,4\nm,u,5\n");
  options.response = "1";
  std::string notes;
  CHECK(load(options, &notes).dataset.n_rows() == 3);
  CHECK_MENTIONS(warnings_in(notes), "line 1 is taken for the header");
  options.header_rows = 0;
  options.response = "x3";
  CHECK(columns_of(load(options).dataset) == Columns{{1, 0, 1, 1}, {0, 1, 1, 0}});

  options = folder.data("y,\"old\n5,6\ny,a\nkg,m\n,\n1,2\n3,4\n");
  options.skip_rows = 2;
  options.header_rows = 3;
  CHECK(columns_of(load(options).dataset) == Columns{{2, 4}});

  options = folder.data("a,1,2,3\ny,4,5,7\nb,7,8,9\n");
  options.features_in_rows = true;
  CHECK(features_of(load(options, &notes)) == Strings{"b"});
  CHECK_MENTIONS(notes, "--no-header");
  options.header_rows = 0;
  CHECK(features_of(load(options)) == Strings{"a", "b"});
}

TEST_CASE("--na adds codes for a missing value, in any spelling of a number") {
  const Folder folder;
  ReadOptions options = folder.data("y,a,f\n1,-999.0,u\n2,refused,v\n3,4,refused\n-999,5,u\n");
  options.missing_codes = {"-999", "refused"};
  options.missing = Missing::kMean;
  const LoadedData loaded = load(options);
  CHECK(columns_of(loaded.dataset) == Columns{{kImputed, kImputed, 4}, {0, 1, kImputed}});
  CHECK(loaded.dataset.x->bytes() ==
        loaded.dataset.n_rows() * loaded.dataset.x->columns() * data::entry_bytes(data::Storage::kInt8));
}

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

TEST_CASE("a new level becomes the reference or missing, in features and covariates") {
  const Folder folder;
  ReadOptions options = folder.data("y,site,sex\n1,a,f\n2,b,m\n3,a,m\n");
  options.unpenalized = {"sex"};
  const data::Schema schema = load(options).dataset.schema;
  options = folder.data("site,sex\nb,x\nc,m\n");
  options.new_levels = NewLevels::kReference;
  std::string notes;
  data::Dataset rows = read_predictors(options, schema, {0}, recorder(notes)).dataset;
  CHECK(local_columns(*rows.x) == Columns{{1, 0}});
  CHECK(rows.covariates == Columns{{0, 1}});
  CHECK_MENTIONS(notes, "warning: 'site' has 1 level that the training data lacked");
  options.new_levels = NewLevels::kMissing;
  options.missing = Missing::kMean;
  rows = read_predictors(options, schema, {0}, {}).dataset;
  CHECK(local_columns(*rows.x) == Columns{{1, kImputed}});
  CHECK(std::isnan(rows.covariates[0][0]));
}

TEST_CASE("imputing and dropping say how much and where, alike on any ranks and in an import") {
  const Folder folder;
  ReadOptions options =
      folder.data("y,a,f,b,c,z\n1,,u,1,1,\n2,1,,2,,\n3,2,,,3,\n4,3,v,4,4,\n5,4,w,5,5,1\n6,5,u,6,6,2\n");
  const std::string worst =
      "'z' misses 4, 'f' misses 2, 'a' misses 1, and no more than that in 2 other columns";
  for (const Missing rule : {Missing::kMean, Missing::kDrop}) {
    options.missing = rule;
    std::string notes;
    load(options, &notes);
    CHECK_MENTIONS(notes, worst);
    CHECK_MENTIONS(notes, rule == Missing::kDrop ? "warning: dropped 4 rows" : "warning: 'z' is 66% missing");
    CHECK_MENTIONS(notes, rule == Missing::kDrop ? "which leaves 2" : "9 missing values in 5 columns");
    std::string imported;
    import_dataset(options, folder.path("imported.h5"), recorder(imported));
    CHECK_MENTIONS(imported, worst);
  }
}

TEST_CASE("sets are read with weights on their members, and when all have one size") {
  const Folder folder;
  ReadOptions options = folder.data("y,a,b,c,\"d,1\"\n1,1,2,3,4\n2,4,5,7,8\n");
  for (const auto& [name, sets] : {std::pair("sets.gmt", "s\t\ta,1.0\tb,0.5\t\nc\t\tc,1.0\td,1\t\n"),
                                   {"sets.txt", "s\t\ta\tb\t\nc\t\tc\td,1\t\n"},
                                   {"sets.tsv", "s\tabout\ta\tb\nc\turl\tc\td,1\n"}}) {
    options.groups_file = folder.write(name, sets);
    CHECK(groups_of(load(options).dataset) == Strings{"s: a b", "c: c d,1"});
  }
  options.groups_file = folder.write("sets.gmt", "s\ta\tb\tc\n");
  std::string notes;
  load(options, &notes);
  CHECK_MENTIONS(notes, "put an empty cell before them");
}

TEST_CASE("each pass over a large file shows progress that rises to its end") {
  const Folder folder;
  std::string table = "y,a\n";
  for (int row = 0; row < 50'000; ++row) table += fmt::format("{}.5,{}\n", row, row % 7);
  const ReadOptions options = folder.data(table);
  std::map<std::string, std::vector<double>> shown;
  import_dataset(options, folder.path("imported.h5"),
                 {.progress = [&](const std::string& stage, double done) { shown[stage].push_back(done); }});
  CHECK(shown["scanning " + options.path].size() > 3);
  CHECK(shown.contains("reading " + options.path));
  for (const auto& [stage, fractions] : shown)
    CHECK((std::ranges::is_sorted(fractions) && fractions.back() == 1));
}

}  // namespace les::input::testing
