#include <cmath>

#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

const std::string kFourFeatures =
    "id,y,a,b,c,race\nr1,1,1,2,3,x\nr2,2,4,5,6,z\nr3,3,7,8,9,w\nr4,NA,0,1,2,x\nr5,5,3,3,3,z\n";

ReadOptions with_groups(const Folder& folder, const std::string& groups,
                        const std::string& name = "groups.csv") {
  ReadOptions options = folder.data(kFourFeatures);
  options.missing = Missing::kDrop;
  if (!groups.empty()) options.groups_file = folder.write(name, groups);
  return options;
}

}  // namespace

TEST_CASE("groups come in order of first appearance, however their file was saved") {
  const Folder folder;
  for (const std::string form :
       {"feature,group\nc,g 2\nb,g 1\na,g 2\n", "c,g 2\nb,g 1\na,g 2",
        "Group;Feature\r\ng 2;C\r\ng 1;b\r\ng 2;a\r\n", "g 2\tc\ng 1\tb\ng 2\ta\n",
        "My groups\n\nfeature\tgroup\nc\tg 2\nb\tg 1\na\tg 2\n",
        "\"feature\" \"group\"\n\"1\" \"c\" \"g 2\"\n\"2\" \"b\" \"g 1\"\n\"3\" \"a\" \"g 2\"\n",
        ",predictor,block\n0,c,g 2\n1,b,g 1\n2,a,g 2\n",
        "# by hand\nfeature,group,note\nc,g 2,\nb,g 1,hm\na,g 2,\n",
        "feature,group,\nc,g 2,\nc,g 2,\nb,g 1,\na,g 2,\ny,g 1,\nid,g 3,\nrace,NA,\n"}) {
    INFO(form);
    const data::Dataset dataset = load(with_groups(folder, form)).dataset;
    CHECK(groups_of(dataset) == Strings{"g 2: a c", "g 1: b", "race: race=x race=z"});
    CHECK(columns_of(dataset)[2] == std::vector<double>{3, 6, 9, 3});
  }
}

TEST_CASE("a factor joins a group by its column's name, and the ungrouped are counted") {
  const Folder folder;
  std::string notes;
  CHECK(groups_of(load(with_groups(folder, "feature,group\nrace,1\nb,1\n"), &notes).dataset) ==
        Strings{"1: b race=x race=z", "a: a", "c: c"});
  CHECK_MENTIONS(notes, "2 features in no group");
}

TEST_CASE("an unknown name is an error in plain groups, and is counted in sets") {
  const Folder folder;
  CHECK_MENTIONS(refusal(with_groups(folder, "feature,group\na,1\nq,1\n")), "line 3: 'q' is no column");
  CHECK_MENTIONS(refusal(with_groups(folder, "q,one\na,one\n")), "line 1: 'q' is no column");
  std::string notes;
  CHECK(groups_of(load(with_groups(folder, "a,1\nq,1\na,2\nb,2\nc,2\nrace,2\n"), &notes).dataset) ==
        Strings{"1: a", "2: a b c race=x race=z"});
  CHECK_MENTIONS(notes, "skipped 1 set member");
  const std::string sets = "s1\tabout\tb\ta\tq\ns2\t\tq\tp\ns3\turl\ta\tb\ns4\tx\tc\tA\trace\t\n";
  CHECK(groups_of(load(with_groups(folder, sets, "sets.GMT"), &notes).dataset) ==
        Strings{"s1: a b", "s3: a b", "s4: c race=x race=z"});
  CHECK_MENTIONS(notes, "skipped 3 set members");
  CHECK_MENTIONS(refusal(with_groups(folder, "s\tx\tq\n", "sets.gmt")), "none of the names");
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

TEST_CASE("groups whose names differ only in letter case are kept apart, with a warning") {
  const Folder folder;
  const ReadOptions options = with_groups(folder, "a,body\nb,Body\nc,body\nrace,Body\n");
  std::string notes;
  CHECK(groups_of(load(options, &notes).dataset) == Strings{"body: a c", "Body: b race=x race=z"});
  CHECK_MENTIONS(warnings_in(notes), "line 2: the groups 'body' and 'Body' differ");
}

TEST_CASE("fold ids are found by position or by sample name") {
  const Folder folder;
  const LoadedData loaded = load(with_groups(folder, ""));
  for (const std::string form :
       {"2\n10\n2\n7\n10\n", "fold\r\n2\r\n10\r\n2.0\r\n10\r\n", "x\na\nb\na\nNA\nb\n", "2,10,2,7,10\n",
        "\"\",\"x\"\n\"1\",2\n\"2\",10\n\"3\",2\n\"4\",7\n\"5\",10\n",
        "\"x\"\n\"1\" 2\n\"2\" 10\n\"3\" 2\n\"4\" 7\n\"5\" 10\n", "# seed 1\nMy folds\nk\n2\n10\n2\n7\n10\n",
        "sample;fold\nr5;1\nr3;0\nr2;1\nr1;0\n", "0\n2\n10\n2\n7\n10\n"}) {
    INFO(form);
    CHECK(read_fold_ids(folder.write("folds", form), loaded).ids == std::vector<Index>{0, 1, 0, 1});
  }
  std::string notes;
  read_fold_ids(folder.write("folds", "sample;fold\nr5;1\nr3;0\nr2;1\nr1;0\n"), loaded, recorder(notes));
  CHECK_MENTIONS(notes, "matched all 4 samples by the ids in column 1");
  read_fold_ids(folder.write("folds", "sample;fold\na;1\nb;0\nc;1\nd;0\n"), loaded, recorder(notes));
  CHECK_MENTIONS(notes, "column 1 names none of the data's samples");
  const auto refused = [&](const std::string& form) {
    return refusal_of([&] { read_fold_ids(folder.write("folds", form), loaded); });
  };
  CHECK_MENTIONS(refused("1\n2\n1\n"), "3 fold ids, but the data has 5 rows");
  CHECK_MENTIONS(refused("1\n2\noops\n1\n2\n"), "line 3: 'oops'");
  CHECK_MENTIONS(refused("1\n2\ninf\n1\n2\n"), "line 3: 'inf'");
  CHECK_MENTIONS(refused("1\n1\n1\n1\n1\n"), "only one fold");
  CHECK_MENTIONS(refused("r1,1\nr2,2\nr3,1\nr4,2\nr6,1\n"), "'r5'");
  const LoadedData numbered = load(folder.data("id,y,a\n1,1,2\n2,2,3\n3,4,5\n"));
  CHECK_MENTIONS(
      refusal_of([&] { read_fold_ids(folder.write("folds", "id,fold\n3,1\n4,2\n1,2\n"), numbered); }),
      "one row for the sample '2'");
}

TEST_CASE("group weights are matched by name") {
  const Folder folder;
  const data::Groups groups = load(with_groups(folder, "")).dataset.groups;
  for (const std::string form :
       {"group,weight\nrace,2\na,0.5\n", "RACE 2\na 0.5\n", "Weight;Group\n2;race\n0,5;a\nNA;b\n"}) {
    INFO(form);
    const std::vector<double> weights = read_group_weights(folder.write("weights", form), groups, {});
    REQUIRE(weights.size() == 4);
    CHECK((weights[0] == 0.5 && std::isnan(weights[1]) && std::isnan(weights[2]) && weights[3] == 2));
  }
  CHECK(read_group_weights(folder.write("weights", "a,0\n"), groups, {})[0] == 0);
  for (const auto& [form, expected] : {std::pair("a,1\nq,2\n", "line 2: there is no group 'q'"),
                                       {"a,1\nb,-2\n", "positive or else 0"},
                                       {"a,1\nb,heavy\n", "'heavy' is not a number"},
                                       {"a,1\na,2\n", "second weight"}}) {
    const std::string path = folder.write("weights", form);
    CHECK_MENTIONS(refusal_of([&] { read_group_weights(path, groups, {}); }), expected);
  }
}

}  // namespace les::input::testing
