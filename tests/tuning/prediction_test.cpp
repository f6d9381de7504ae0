
#include "les/tuning/prediction.hpp"

#include "les/tuning/tuner.hpp"
#include "support/catch.hpp"
#include "support/toy.hpp"

namespace les::test {

TEST_CASE("class scores count ties as half") {
  Toy toy(5, 1, 1, 39);
  toy.x[0] = {-1, 1, 1, 2, -2};
  toy.y = {1, 0, 1, 1, 0};
  const data::Dataset dataset = toy.dataset(parallel::Team::world());
  const solver::Fit fit{.features = {0}, .values = {1}};
  const parallel::Team team = parallel::Team::world();
  const tuning::Predictor predictor(team, dataset, model::family_traits("binomial"), {{0}, {}});
  const model::Scores scores = predictor.score(tuning::all_rows(dataset), {&fit, 1})[0];
  CHECK(scores.concordance == Approx(4.5 / 6));
  CHECK(scores.misclassification == Approx(0.4));
}

}  // namespace les::test
