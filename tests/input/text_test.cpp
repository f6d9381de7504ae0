#include <fmt/format.h>
#include <zlib.h>

#include "input/files.hpp"
#include "les/input/limits.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

using namespace std::string_literals;

const std::string kClean = "y,a,größe\n1.5,2,-0.25\n2.5,4,1234.5\n0.125,6,0.001\n";

std::string utf16_bytes(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8U : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8U);
  }
  return bytes;
}

std::string write_gzip(const std::string& path, const std::string& bytes) {
  gzFile file = gzopen(path.c_str(), "wb");
  gzwrite(file, bytes.data(), bytes.size());
  gzclose(file);
  return path;
}

void check_is_clean_table(const LoadedData& loaded) {
  CHECK(strings_of(loaded.dataset.schema.features) == Strings{"a", "größe"});
  CHECK(loaded.dataset.y == std::vector{1.5, 2.5, 0.125});
  CHECK(columns_of(loaded.dataset) == Columns{{2, 4, 6}, {-0.25, 1234.5, 0.001}});
}

}  // namespace

TEST_CASE("a table reads the same however it was saved") {
  const std::u16string wide = u"y\ta\tgröße\r\n1.5\t2\t-0.25\r\n2.5\t4\t1234.5\r\n0.125\t6\t0.001\r\n";
  const std::string awkward_notes = R"(note,y,a,größe
"two
lines, ""quoted""",1.5,2,-0.25
#2,2.5,4,1234.5
"a \"b\"",0.125,6,0.001
)";
  const Strings forms{
      kClean,
      "\xEF\xBB\xBF" + kClean,
      utf16_bytes(u"\uFEFF" + wide, false),
      utf16_bytes(u"\uFEFF" + wide, true),
      utf16_bytes(wide, false),
      "y,a,gr\366\337e\r1.5,2,-0.25\r2.5,4,1234.5\r0.125,6,0.001",
      "y;a;größe\r\n1,5;2;-0,25\r\n2,5;4;1234,5\r\n0,125;6;1e-3\r\n;;\r\n",
      "sep=;\ny;a;größe\n1,5;2;−0,25\n2,5;4;1.234,5\n0,125;6;0,001\n",
      "y\ta\tgröße\n1,5\t2\t-0,25\n2,5\t4\t1\u00A0234,5\n0,125\t6\t0,001\n",
      "y a größe\n1,5 2 -0,25\n2,5 4 1234,5\n0,125 6 0,001\n",
      "y,a,größe\n\"1,5\",2,\"-0,25\"\n\"2,5\",4,\"1234,5\"\n\"0,125\",6,\"0,001\"\n",
      "y,a,größe\n+1.5,2.0,-.25\n2.5,4,\"1,234.5\"\n1.25E-1,6,0.001\n",
      "    y   a    größe\n  1.5   2    -0.25\n  2.5   4   1234.5\n0.125   6    0.001\n",
      "y|a|größe\n1.5|2|-0.25\n2.5|4|1234.5\n0.125|6|0.001\n",
      " Y , \"a\" ,'größe'\u00A0\n1.5, 2, -0.25\n\n2.5, 4, \"1234.5\"\n  \n0.125, 6, 0.001\n\n\n",
      "\"\",\"y\",\"a\",\"größe\"\n\"1\",1.5,2,-0.25\n\"2\",2.5,4,1234.5\n\"3\",0.125,6,0.001\n",
      ",y,a,größe\n0,1.5,2,-0.25\n1,2.5,4,1234.5\n2,0.125,6,0.001\n",
      "\"y\" \"a\" \"größe\"\n\"r1\" 1.5 2 -0.25\n\"r2\" 2.5 4 1234.5\n\"r3\" 0.125 6 0.001\n",
      " y a größe\n0 1.5 2 -0.25\n1 2.5 4 1234.5\n2 0.125 6 0.001\n",
      "y,a,größe\n1.5,2,-0.25,\n2.5,4,1234.5,\n0.125,6,0.001,\n",
      "y,a,größe,\n1.5,2,-0.25\n2.5,4,1234.5\n0.125,6,0.001\n",
      "y,a,größe,,\n1.5,2,-0.25,,\n2.5,4,1234.5,,\n0.125,6,0.001,,\n",
      "Birth weights, 1989, Springfield\n\n" + kClean,
      "Births,,\n,,\nExported,2024-01-02,\n" + kClean,
      "Study of three\ny\ta\tgröße\n1.5\t2\t-0.25\n2.5\t4\t1234.5\n0.125\t6\t0.001\n",
      "# y, a and \"size\n# more\n" + kClean + "# 3 rows, all, complete\n",
      "# " + kClean,
      "y,a,gro\u0308\337e\n1.5,2,-0.25\n2.5,4,1234.5\n0.125,6,0.001\n",
      "# y a größe\n1.5 2 -0.25\n2.5 4 1234.5\n0.125 6 0.001\n",
      "```csv\n" + kClean + "```\n",
      awkward_notes,
      "y,ID,a,größe\n1.5,17,2,-0.25\n2.5,3,4,1234.5\n0.125,99,6,0.001\n"};
  const Folder folder;
  for (const std::string& form : forms) {
    INFO(form);
    check_is_clean_table(load(folder.data(form)));
  }
  check_is_clean_table(load(Folder::options_for(write_gzip(folder.path("data.csv.gz"), kClean))));
}

TEST_CASE("a comment that may be a cut row is skipped with a warning") {
  const Folder folder;
  const auto warnings_with = [&](const char* line) {
    return warnings_of(folder.data(fmt::format("id,y,a,b\nx,1,2,5\n{}\ny,2,3,7\nz,4,5,6\n", line)));
  };
  CHECK_MENTIONS(warnings_with("#12,3,4"), "line 3 was skipped as a comment");
  CHECK_MENTIONS(warnings_with("#12,3,4,5,6"), "give it 4 cells");
  CHECK(warnings_with("# 12,3,4").empty());
  CHECK(warnings_with("#second batch").empty());
}

TEST_CASE("features in rows read as their transpose, with or without sample names") {
  const Folder folder;
  for (const std::string header : {"gene,s1,s2,s3\n", "s1,s2,s3\n", ",1,2,3\n", ""}) {
    INFO(header);
    ReadOptions options = folder.data(header + "größe,-0.25,1234.5,0.001\ny,1.5,2.5,0.125\nsex,f,m,f\n");
    options.features_in_rows = true;
    const LoadedData loaded = load(options);
    CHECK(strings_of(loaded.dataset.schema.features) == Strings{"größe", "sex=m"});
    CHECK(columns_of(loaded.dataset) == Columns{{-0.25, 1234.5, 0.001}, {0, 1, 0}});
    CHECK(loaded.sample_names.size() == (header.empty() ? 0 : 3));
  }
}

TEST_CASE("what cannot be read for certain is refused, with its place") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "is empty"},
      {"y,a\n", "no rows"},
      {"1.5,2\n2.5,3\n", "line 1 holds numbers"},
      {"z,a\n1,y\n2,n\n3,y\n", "has no column 'y'"},
      {"y,a\n1,2\n\n2,oops\n3,4\n", "line 4, column 'a': 'oops' is not a number"},
      {"y,a\n1,2\n2,TRUE\n3,4\n", "line 3, column 'a'"},
      {"y,a\n1,$2\n2,$3\n3,$5\n", "'$2' is not a number"},
      {"y,a\n1,2.5 kg\n2,3.5 kg\n3,4.5 kg\n", "'2.5 kg' is not a number"},
      {"y,a\n1,<0.1\n2,<0.2\n3,<0.3\n4,0.7\n", "'<0.1' is not a number"},
      {"y,a\n1,low\n2,low\n3,7\n4,high\n", "line 4, column 'a' holds a number"},
      {"y,a\n1,white\n2,White\n3,black\n4,black\n", "differ only in letter case"},
      {"id,y,a\np,1,2\nq,2,3\nTotal,3,5\n", "line 4 looks like a row of totals"},
      {"y,a,b\n1,2,3\n2,3\n3,4,5\n", "line 3 has 2 cells"},
      {"y,a\n1,2\n2,3,5\n3,4\n", "line 3 has 3 cells"},
      {"y,a\n1.5,2,7\n2.5,3,8\n", "one name short"},
      {"y,a\n1,2,7\n1,3,8\n", "one name short"},
      {"y body mass index\n1 2\n2 3\n3 4\n", "line 1 has 4 names"},
      {"y,a,\n1,2,3\n2,3,4\n", "has no name"},
      {"y,a,y\n1,2,3\n2,3,4\n", "'y' twice"},
      {"y\ta\n1\t1,234\n2\t12,500\n", "--decimal"},
      {"y;a\n1;1.234\n2;12.500\n", "--decimal"},
      {"y;a\n1.5;1,5\n2;3\n", "both decimal points"},
      {"y,a,b\n1,2,\"x\n2,3,z\n3,4,\"w\n4,5,v\n", "line 2: a quote is not closed"},
      {"y,a\n1,2\n2,NA\n", "line 3, column 'a' is missing"},
      {"y,a\n1,2\n,3\n", "line 3, column 'y' is missing"},
      {"y,a\n1,2\n2,-inf\n", "line 3, column 'a' is infinite"},
      {"y,a\n1,2\n2,1e999\n", "is infinite"},
      {"y,a\nlow,2\nhigh,3\n", "--family binomial"},
      {"y\n1\n2\n", "no features"},
      {"PK\x03\x04 and so on", "Excel"},
      {"\x01\x02\x03\0\x01\x02\x03\x04\x05\x06\x07\x10\x11\x12"s, "binary"}};
  const Folder folder;
  for (const auto& [bytes, expected] : cases) {
    INFO(bytes);
    CHECK_MENTIONS(refusal(folder.data(bytes)), expected);
  }
  const std::string whole = bytes_of(write_gzip(folder.path("whole.gz"), kClean));
  CHECK_MENTIONS(refusal(folder.data(whole.substr(0, whole.size() - 6))), "truncated");
  CHECK_MENTIONS(refusal(Folder::options_for(folder.path("absent.csv"))), "No such file");
}

TEST_CASE("a name matches in another letter case only when that is unambiguous") {
  const Folder folder;
  ReadOptions options = folder.data("GRÖSSE,bmi,BMI\n1,2,3\n4,5,6\n");
  options.response = "Größe";
  options.drop = {"bmi"};
  CHECK(strings_of(load(options).dataset.schema.features) == Strings{"BMI"});
  options.drop = {"Bmi"};
  CHECK_MENTIONS(refusal(options), "'Bmi' is ambiguous");
}

TEST_CASE("--decimal settles a doubtful mark, and so does another column") {
  const Folder folder;
  ReadOptions options = folder.data("y\ta\n1\t1,234\n2\t12,500\n");
  options.decimal = ",";
  CHECK(columns_of(load(options).dataset) == Columns{{1.234, 12.5}});
  options.decimal = ".";
  CHECK(columns_of(load(options).dataset) == Columns{{1234, 12500}});
  std::string notes;
  CHECK(load(folder.data("y\ta\n1,234\t1\n2\t0.5\n"), &notes).dataset.y == std::vector<double>{1234, 2});
  CHECK_MENTIONS(notes, "thousands");
}

TEST_CASE("text columns become factors, identifiers or zeros and ones") {
  const Folder folder;
  ReadOptions options = folder.data(
      "name,y,dose,smokes,site,gt\nAnn,1,none,TRUE,7,AA\nBo,2,low,false,9,Aa\nCy,3,high,True,7,aa\nDi,4,low,"
      "FALSE,8,AA\n");
  options.factors = {"site"};
  std::string notes;
  const LoadedData loaded = load(options, &notes);
  CHECK(groups_of(loaded.dataset) ==
        Strings{"dose: dose=low dose=none", "smokes: smokes", "site: site=8 site=9", "gt: gt=Aa gt=aa"});
  CHECK(
      columns_of(loaded.dataset) ==
      Columns{
          {0, 1, 0, 1}, {1, 0, 0, 0}, {1, 0, 1, 0}, {0, 0, 0, 1}, {0, 1, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}});
  CHECK(strings_of(loaded.sample_names) == Strings{"Ann", "Bo", "Cy", "Di"});
  CHECK(loaded.dataset.x->bytes() == loaded.dataset.x->columns());  // four rows of 2 bits
  CHECK_MENTIONS(notes, "identifier and not as a feature: 'name'");
}

TEST_CASE("each spelling of a missing value is dropped or marked for imputing") {
  const Folder folder;
  for (const std::string gap :
       {"", "NA", "nan", "N/A", "#N/A", "NULL", "None", ".", "?", "-", "\"\"", "missing"}) {
    INFO(gap);
    ReadOptions options = folder.data(fmt::format("y,a,b\n1,2,5\n2,{0},6\n{0},3,7\n4,5,8\n", gap));
    options.missing = Missing::kDrop;
    const LoadedData dropped = load(options);
    CHECK(dropped.kept_rows == std::vector<Index>{0, 3});
    CHECK(columns_of(dropped.dataset) == Columns{{2, 5}, {5, 8}});
    options.missing = Missing::kMean;
    CHECK(columns_of(load(options).dataset) == Columns{{2, kImputed, 5}, {5, 6, 8}});
  }
  ReadOptions options = folder.data("y a b\n1 2 5\n2  6\n3 4 \n4 5 8\n");
  options.missing = Missing::kMean;
  CHECK(columns_of(load(options).dataset) == Columns{{2, kImputed, 4, 5}, {5, 6, kImputed, 8}});
}

TEST_CASE("weights, covariates and dropped columns are no features") {
  const Folder folder;
  ReadOptions options = folder.data("y,w,age,sex,junk,a\n1,2,30,f,?x,0.5\n2,0,40,m,1,1.5\n3,1,50,f,2,2.5\n");
  options.row_columns["weights"] = "W";
  options.unpenalized = {"sex", "Age"};
  options.drop = {"junk"};
  const data::Dataset dataset = load(options).dataset;
  CHECK(strings_of(dataset.schema.features) == Strings{"a"});
  CHECK(strings_of(dataset.schema.covariates) == Strings{"sex=m", "age"});
  CHECK(dataset.covariates == Columns{{0, 1, 0}, {30, 40, 50}});
  CHECK(dataset.weights == std::vector<double>{2, 0, 1});
  options.drop = {"junk", "age"};
  CHECK_MENTIONS(refusal(options), "one role");
  options.drop = {"junk", "absent"};
  CHECK_MENTIONS(refusal(options), "no column 'absent'");
  options = folder.data("y,w,a\n1,1,2\n2,-1,3\n");
  options.row_columns["weights"] = "w";
  CHECK_MENTIONS(refusal(options), "line 3, column 'w': the weight -1 is negative");
}

TEST_CASE("a binomial response has two classes, and the case is named") {
  const Folder folder;
  const auto binomial = [&](const std::string& first, const std::string& second,
                            const std::string& case_label) {
    ReadOptions options = folder.data("y,a\n" + first + ",1\n" + second + ",2\n" + first + ",3\n");
    options.family = "binomial";
    options.case_label = case_label;
    return options;
  };
  std::string notes;
  const data::Dataset dataset = load(binomial("case", "control", ""), &notes).dataset;
  CHECK(dataset.schema.classes == Strings{"control", "case"});
  CHECK(dataset.y == std::vector<double>{1, 0, 1});
  CHECK_MENTIONS(notes, "the case class is 'case'");
  CHECK(load(binomial("2", "1", "")).dataset.y == std::vector<double>{1, 0, 1});
  CHECK(load(binomial("TRUE", "FALSE", "false")).dataset.y == std::vector<double>{0, 1, 0});
  CHECK(load(binomial("ill", "well", "ill")).dataset.y == std::vector<double>{1, 0, 1});
  CHECK_MENTIONS(refusal(binomial("a", "b", "c")), "--case");
  CHECK_MENTIONS(refusal(binomial("1", "1", "")), "only the one class");
  CHECK_MENTIONS(refusal(binomial("0", "1,0\n2", "")), "line 4, column 'y': '2' is a third class");
}

TEST_CASE("lines may cross the reader's chunks at any byte, in any encoding") {
  constexpr int kRows = 30'000;
  std::u16string text = u"\uFEFFy,é\r\n";
  std::vector<double> expected;
  for (int row = 0; row < kRows; ++row) {
    for (const char digit : "1," + std::to_string(row) + "\r\n") text += static_cast<char16_t>(digit);
    expected.push_back(row);
  }
  const Folder folder;
  CHECK(columns_of(load(folder.data(utf16_bytes(text, false))).dataset)[0] == expected);
  CHECK_MENTIONS(refusal(folder.data(utf16_bytes(text + u"1,x", false))), "line 30002, column 'é'");
}

TEST_CASE("sizes past the limits are refused") {
  const Folder folder;
  std::string table = "y,a\n";
  for (Index row = 0; row < 3 * (limits::kLevels + 1); ++row)
    table += "1,level" + std::to_string(row / 3) + "\n";
  CHECK_MENTIONS(refusal(folder.data(table)), "more levels than the limit");
  CHECK_MENTIONS(refusal(folder.data("y," + std::string(limits::kNameBytes + 1, 'a') + "\n1,2\n")),
                 "longer than the limit");
}

}  // namespace les::input::testing
