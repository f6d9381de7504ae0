#include "les/study/scenario.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "les/data/random.hpp"
#include "les/data/stores/dense.hpp"

namespace les::study {
namespace {

/// The paper's Sigma = diag(P, P, Q, Q, Q).
void append_paper_blocks(Covariance& covariance) {
  covariance.append(CovarianceBlock::matrix({1,  .7, .7, .1, .1,  //
                                             .7, 1,  .7, .1, .1,  //
                                             .7, .7, 1,  .1, .1,  //
                                             .1, .1, .1, 1,  .7,  //
                                             .1, .1, .1, .7, 1}),
                    2);
  covariance.append(CovarianceBlock::equal(5, 0.7), 3);
}

/// Adds one block's part of the signal to y, and stores those of its columns that this rank owns.
void draw_block(data::Dataset& dataset, data::Matrix& own, const CovarianceBlock& block, Index first,
                std::span<const double> coefficients, data::Random random) {
  // Groups are consecutive, so the rank's columns are one run of features.
  const Index own_first = dataset.partition.offset;
  const Index begin = std::max(first, own_first);
  const Index end = std::min(first + block.size(), own_first + dataset.partition.n_columns());
  const bool has_signal = std::ranges::any_of(coefficients, [](double b) { return b != 0; });
  if (begin >= end && !has_signal) return;

  std::vector<double> x(block.size());
  for (Index i = 0; i < own.rows(); ++i) {
    for (double& value : x) value = random.normal();
    block.correlate(x);
    if (has_signal) dataset.y[i] += std::inner_product(x.begin(), x.end(), coefficients.begin(), 0.0);
    for (Index j = begin; j < end; ++j) own.column<double>(j - own_first)[i] = x[j - first];
  }
}

}  // namespace

double Scenario::sigma() const {
  return std::sqrt(covariance.quadratic_form(coefficients) / signal_to_noise);
}

data::Groups Scenario::groups() const {
  data::Groups groups{data::Names::numbered("group", std::ssize(group_sizes)), {}, covariance.size()};
  groups.members.items.resize(groups.n_features);
  std::iota(groups.members.items.begin(), groups.members.items.end(), 0);
  for (const Index size : group_sizes) groups.members.start.push_back(groups.members.start.back() + size);
  return groups;
}

Scenario paper_example(Index number) {
  Scenario scenario;
  scenario.name = std::to_string(number);
  scenario.example = number;
  scenario.group_sizes = {5, 5, 5, 5, 5};
  if (number == 1) {
    scenario.covariance.append_independent(25);
    scenario.coefficients = {2, 2, 2, -2, -2};
  } else {
    append_paper_blocks(scenario.covariance);
    scenario.coefficients = {0, 0, 0, 2, 2, 0, 0, 0, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
  }
  if (number == 2) scenario.coefficients = {2, 2, 2, 0, 0, 2, 2, 2, 0, 0};
  if (number == 4) {
    append_paper_blocks(scenario.covariance);
    scenario.group_sizes = {10, 10, 5, 10, 10, 5};
    scenario.coefficients = {0, 0, 0, 2, 2, 0, 0, 0, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1};
  }
  scenario.coefficients.resize(scenario.covariance.size());
  return scenario;
}

data::Dataset draw_sample(const parallel::Team& team, const Scenario& scenario, std::uint64_t seed,
                          Index replicate, Draw sample) {
  // The noise and each block have a stream of their own, so a rank can skip the blocks it does not need.
  const auto stream = [&](Index part) {
    const Index substream = (2 * scenario.example + static_cast<Index>(sample)) << 48 | part;
    return data::Random(seed, data::Purpose::kSimulation, replicate, substream);
  };
  data::Dataset dataset;
  dataset.groups = scenario.groups();
  dataset.schema.features = data::Names::numbered("x", dataset.n_features());
  dataset.partition = data::partition_groups(dataset.groups, team.rank(), team.size());
  data::Matrix own(scenario.n, dataset.partition.n_columns(), data::Storage::kFloat64);

  const double sigma = scenario.sigma();
  data::Random noise = stream(0);
  for (Index i = 0; i < scenario.n; ++i) dataset.y.push_back(sigma * noise.normal());
  scenario.covariance.for_each_block([&](Index first, const CovarianceBlock& block) {
    draw_block(dataset, own, block, first, std::span(scenario.coefficients).subspan(first, block.size()),
               stream(first + 1));
  });
  dataset.x = data::make_dense_store(std::move(own));
  return dataset;
}

}  // namespace les::study
