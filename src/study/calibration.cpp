#include "calibration.hpp"

#include <algorithm>
#include <cmath>

#include "half.hpp"
#include "les/data/subjects.hpp"
#include "les/parallel/bytes.hpp"
#include "les/solver/screen/blocks.hpp"

namespace les::study {
namespace {

// A score's spread depends on the number of rows, so the permutations are made on halves.
constexpr Index kCalibrationPairs = 4;

/// The few highest scores of each group.
struct TopScores {
  TopScores(Index n_groups, Index count) : depth(count), heaps(n_groups * count) {}

  Index depth;
  std::vector<float> heaps;  // group after group, each with its least first

  /// One for each group.
  void add(std::span<const double> scores) {
    for (Index k = 0; k < std::ssize(scores); ++k) add(k, static_cast<float>(scores[k]));
  }
  void add(Index group, float score) {
    const std::span<float> heap = std::span(heaps).subspan(group * depth, depth);
    if (!(score > heap.front())) return;
    std::ranges::pop_heap(heap, std::greater());
    heap.back() = score;
    std::ranges::push_heap(heap, std::greater());
  }
};

/// A residual of the null model, dealt to other subjects. The rows keep their weights and their covariates.
solver::Column permuted_residual(const solver::Problem& problem, data::Random& random) {
  const solver::TrainingSet& training = problem.training();
  const solver::Column& weights = training.weights();
  const std::vector<Index>& rows = training.rows();
  const data::Subjects subjects(problem.dataset(), rows);
  const std::vector<Index> donors = subjects.shuffled(random);
  solver::Column residual(weights.size());
  for (Index taker = 0; taker < subjects.size(); ++taker) {
    subjects.lend(donors[taker], taker, [&](Index from, Index to) {
      residual[rows[to]] = problem.null().own.residual[rows[from]] / weights[rows[from]];
    });
  }
  const std::vector<solver::Column>& basis = training.unpenalized().basis;
  solver::project_out(basis, weights, residual);
  // A probe must sum to zero, and Cox's basis is orthogonal under other weights.
  if (basis.size() > 1) solver::project_out({basis.front()}, weights, residual);
  for (std::size_t i = 0; i < residual.size(); ++i) residual[i] *= weights[i];
  return residual;
}

/// As Design::estimate, but exact for a column whose rounded copy is coarse. A wild value in a row outside
/// the half leaves that copy no digits, and scores of zero would leave the groups uncalibrated.
void estimate_closely(const data::Design& design, std::span<const Index> columns,
                      std::span<const data::Probe> probes, data::Estimates& out) {
  constexpr double kCoarsest = 0.1;  // of the column's sd, which adds 1% to the variance of its score
  design.estimate(columns, probes, out);
  const double widest_radius = kCoarsest * std::sqrt(static_cast<double>(design.rows()));
  std::vector<std::size_t> places;
  std::vector<Index> coarse;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (out.radii[c] <= widest_radius) continue;
    places.push_back(c);
    coarse.push_back(columns[c]);
  }
  if (coarse.empty()) return;
  std::vector<double> products(coarse.size());
  for (std::size_t r = 0; r < probes.size(); ++r) {
    design.dots(coarse, probes[r].exact.data(), products.data());
    for (std::size_t i = 0; i < places.size(); ++i)
      out.of_probe(r)[places[i]] = probes[r].relative(products[i]);
  }
}

/// Every group's score for each residual, over that residual's norm; residual after residual. Collective.
std::vector<double> group_scores(const solver::Problem& problem, const solver::ScreenBlocks& blocks,
                                 bool enters_whole, const std::vector<solver::Column>& residuals) {
  const data::Partition& partition = problem.dataset().partition;
  const data::Lists& groups_of = problem.training().team_data().groups_of();
  const std::size_t n_groups = problem.dataset().groups.size();
  std::vector<data::Probe> probes;
  probes.reserve(residuals.size());
  for (const solver::Column& residual : residuals) probes.push_back(problem.design().probe(residual));
  std::vector<double> scores(probes.size() * n_groups);
  const auto estimate = [&](std::span<const Index> columns, data::Estimates& out) {
    estimate_closely(problem.design(), columns, probes, out);
  };
  blocks.for_batches(blocks.all(), estimate, [&](solver::ScreenBlocks::Batch& batch) {
    for (std::size_t r = 0; r < probes.size(); ++r) {
      if (!(probes[r].norm > 0)) continue;
      const double scale = blocks.entry_scale(probes[r].norm) / probes[r].norm;
      const std::span<const float> entries =
          batch.entry_lambdas(r, solver::ScreenBlocks::Batch::kBestGuess, {});
      for (std::size_t i = 0; i < entries.size(); ++i) {
        const Index unit = batch.blocks[i];
        for (const Index k :
             enters_whole ? std::span(&partition.groups[unit], 1) : groups_of[partition.features[unit]])
          scores[r * n_groups + k] = std::max(scores[r * n_groups + k], scale * entries[i]);
      }
    }
  });
  problem.team().max(scores);
  return scores;
}

/// Hands `take` the scores of each of `count` permutations on these rows. Collective.
void draw_null_scores(const solver::TeamData& team_data, const std::vector<Index>& rows,
                      const solver::Settings& settings, double shape, Index count, data::Random random,
                      const std::function<void(std::span<double>)>& take,
                      const std::function<void(double)>& advance) {
  constexpr Index kPerPass = 16;
  const data::Groups& groups = team_data.dataset.groups;
  const solver::TrainingSet training(team_data, rows, model::family_traits(settings.family),
                                     solver::free_features(groups, settings.group_weights));
  const solver::Problem problem(
      training, team_data.dataset.y,
      {.orthonormal = model::penalty_traits(settings.penalty).orthonormal, .may_compress = false});
  if (problem.explained()) return;
  const bool enters_whole = model::make_penalty(settings.penalty, shape)->enters_whole();
  solver::Settings unweighted = as_lasso(settings, groups);
  if (enters_whole) unweighted.penalty = settings.penalty;
  const auto term = solver::make_term(problem, unweighted, shape);
  const solver::ScreenBlocks blocks(problem, *term);
  for (Index done = 0; done < count; done += kPerPass) {
    std::vector<solver::Column> residuals(std::min(kPerPass, count - done));
    for (solver::Column& residual : residuals) residual = permuted_residual(problem, random);
    std::vector<double> scores = group_scores(problem, blocks, enters_whole, residuals);
    for (Index r = 0; r < std::ssize(residuals); ++r)
      take(std::span(scores).subspan(r * groups.size(), groups.size()));
    advance(static_cast<double>(done) / static_cast<double>(count));
  }
}

/// Divides each group's score by the level at which the other groups would fill the budget. That level varies
/// between halves, and by more than the score of a large group does.
void divide_by_cutoff(std::span<double> scores, std::span<const double> hurdles,
                      std::span<const double> group_weights, Index budget) {
  if (budget >= std::ssize(scores)) return;
  std::vector<double> levels(scores.size());
  for (std::size_t k = 0; k < scores.size(); ++k)
    levels[k] = group_weights[k] > 0 ? scores[k] / hurdles[k] : 0;
  std::ranges::nth_element(levels, levels.begin() + budget, std::greater());
  const double first_out = levels[budget];
  const double last_in = *std::min_element(levels.begin(), levels.begin() + budget);
  if (!(first_out > 0)) return;
  for (std::size_t k = 0; k < scores.size(); ++k)
    scores[k] /= scores[k] / hurdles[k] >= last_in ? first_out : last_in;
}

/// Each group's least top score, over the records of all tasks.
std::vector<double> pooled_hurdles(const std::vector<std::string>& records, TopScores top) {
  constexpr double kNoScore = 1e-4;  // the score of a column that varies is near 1 or above
  for (const std::string& record : records) {
    const auto scores = parallel::unpack<std::vector<float>>(record);
    for (Index i = 0; i < std::ssize(scores); ++i) top.add(i / top.depth, scores[i]);
  }
  std::vector<double> hurdles(top.heaps.size() / top.depth);
  for (Index k = 0; k < std::ssize(hurdles); ++k) hurdles[k] = top.heaps[k * top.depth];
  // A group that was all but constant must not get in for free on a half where it varies.
  const double highest = std::max(1.0, std::ranges::max(hurdles));
  std::ranges::replace_if(
      hurdles, [](double hurdle) { return hurdle < kNoScore; }, highest);
  return hurdles;
}

}  // namespace

std::vector<double> null_hurdles(const solver::TeamData& team_data, const Halver& halver,
                                 const solver::Settings& settings, double shape, const Votes& groups,
                                 std::uint64_t seed, farm::TaskRunner& runner) {
  // A hurdle is the depth-th highest score, so its chance is off by about 1 / sqrt(depth) of itself.
  constexpr double kUsualPermutations = 800;
  constexpr Index kLeastDepth = 8;
  // The permutations grow as K / q, so a tiny budget takes the hurdles of a quarter of the default one.
  const Index budget =
      std::max(groups.budget,
               budget_for(groups.candidates, ErrorControl().threshold, ErrorControl().false_groups) / 4);
  const double chance = std::min(0.5, static_cast<double>(budget) / static_cast<double>(groups.candidates));
  const Index depth = std::max<Index>(kLeastDepth, std::llround(kUsualPermutations * chance));
  const Index per_half = std::llround(static_cast<double>(depth) / chance / (2 * kCalibrationPairs));

  std::vector<double> hurdles;
  const auto permute_pair = [&](Index pair, farm::Task& task) {
    TopScores top(groups.size, depth);
    const auto take = [&](std::span<double> scores) {
      if (!hurdles.empty()) divide_by_cutoff(scores, hurdles, settings.group_weights, budget);
      top.add(scores);
    };
    Index side = 0;
    for (const std::vector<Index>& rows : halver.draw(pair)) {
      draw_null_scores(team_data, rows, settings, shape, per_half,
                       data::Random(seed, data::Purpose::kPermutation, pair, side), take,
                       [&](double fraction) { task.advance((static_cast<double>(side) + fraction) / 2); });
      ++side;
    }
    return parallel::pack(top.heaps);
  };
  // The first pass takes each group by itself, and the second beside its rivals.
  for (const char* stage : {"hurdles", "rivals"})
    hurdles = pooled_hurdles(runner.run(stage, kCalibrationPairs, permute_pair), {groups.size, depth});
  return hurdles;
}

std::vector<double> weights_for(std::span<const double> hurdles, const data::Groups& groups,
                                const solver::Settings& settings, double shape) {
  const auto penalty = model::make_penalty(settings.penalty, shape);
  std::vector<double> weights(hurdles.begin(), hurdles.end());
  for (Index k = 0; k < groups.size() && !penalty->enters_whole(); ++k)
    weights[k] = penalty->entry_norm({std::ssize(groups.members[k]), 1}, hurdles.subspan(k, 1));
  const double largest = std::ranges::max(weights);
  for (Index k = 0; k < groups.size(); ++k)
    weights[k] = settings.group_weights[k] == 0 ? 0 : weights[k] / largest;
  return weights;
}

}  // namespace les::study
