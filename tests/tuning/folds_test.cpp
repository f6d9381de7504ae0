
#include "les/tuning/folds.hpp"

#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::test {

TEST_CASE("binomial folds hold the classes in proportion") {
  Toy toy(50, 4, 2, 38);
  for (Index i = 0; i < 50; ++i) toy.y[i] = i < 10 ? 1 : 0;
  const data::Dataset dataset = toy.dataset(parallel::Team::self());
  const std::vector<Index> rows = tuning::all_rows(dataset);
  tuning::Plan plan;
  plan.rules = {tuning::Rule::kCv};
  plan.folds = 5;
  const tuning::Folds folds(dataset, rows, model::family_traits("binomial"), plan);
  for (Index fold = 0; fold < 5; ++fold) CHECK(mean(toy.subset(folds.held_out(fold)).y) == Approx(0.2));
}

}  // namespace les::test
