// Tables as GEO and survey tools export them.

#include <fmt/format.h>

#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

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

}  // namespace les::input::testing
