// Which columns of a table are features, and where their names are.

#include <fmt/format.h>

#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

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
  CHECK_MENTIONS(notes, "warning: 'X' holds whole numbers that all differ");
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

}  // namespace les::input::testing
