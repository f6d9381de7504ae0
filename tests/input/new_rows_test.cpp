// Rows to predict and holdout sets, read in the training data's terms.

#include <cmath>

#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("new rows are coded as the training rows were") {
  const Folder folder;
  ReadOptions options = folder.data("y,a,b,race,sex\n1,1,2,x,f\n2,4,5,z,m\n3,7,8,w,f\n4,0,1,x,m\n");
  options.unpenalized = {"sex"};
  const LoadedData training = load(options);
  const auto predictors = [&](const std::string& bytes) {
    return read_predictors(folder.data(bytes), training.dataset.schema, {1, 2, 3}, {});
  };
  const LoadedData rows = predictors("who;SEX;extra;race;B\nAl;m;?!;z;0,5\nEd;m;1;X;2\n");
  CHECK(local_columns(*rows.dataset.x) == Columns{{0.5, 2}, {0, 1}, {1, 0}});
  CHECK(rows.dataset.covariates == Columns{{1, 1}});
  CHECK(strings_of(rows.sample_names) == Strings{"Al", "Ed"});
  CHECK(local_columns(*predictors("b,race,sex\n3,w,f\n").dataset.x) == Columns{{3}, {0}, {0}});
  CHECK_MENTIONS(refusal_of([&] { predictors("b,race,sex\n3,w,f\n3,new,f\n"); }),
                 "line 3, column 'race': the level 'new'");
  CHECK_MENTIONS(refusal_of([&] { predictors("a,race,sex\n3,w,f\n"); }), "lacks 1 feature of the model: 'b'");
  CHECK_MENTIONS(refusal_of([&] { predictors("b,race,sex\nlow,w,f\n"); }), "'low' is not a number");

  const data::Dataset holdout =
      read_holdout(parallel::Team::world(), folder.data("sex,race,b,a,y\nf,z,1,2,9\nf,z,3,4,8\n"), training,
                   {})
          .dataset;
  CHECK(columns_of(holdout) == Columns{{2, 4}, {1, 3}, {0, 0}, {1, 1}});
  CHECK(holdout.y == std::vector<double>{9, 8});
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

TEST_CASE("a holdout set tells of another outcome, and of the weights that it lacks") {
  const Folder folder;
  ReadOptions options = folder.data("days,months,died,ill,w,a\n30,1,1,0,1,1\n60,2,0,1,2,5\n90,3,1,1,1,2\n");
  options.family = "cox";
  options.keep = {"a"};
  options.response = "months";
  options.row_columns["event"] = "ill";
  ReadOptions held = Folder::options_for(folder.path("held.h5"));
  import_dataset(options, held.path, {});
  options.response = "days";
  options.row_columns["event"] = "died";
  held.family = "cox";
  held.row_columns["weights"] = "w";
  std::string said;
  read_holdout(parallel::Team::self(), held, load_alone(options), recorder(said));
  CHECK_MENTIONS(warnings_in(said), "'months' stands in for the training data's 'days'");
  CHECK_MENTIONS(warnings_in(said), "'ill' stands in for the training data's 'died'");
  CHECK_MENTIONS(said, "has no column 'w', so its rows have equal weights");
}

}  // namespace les::input::testing
