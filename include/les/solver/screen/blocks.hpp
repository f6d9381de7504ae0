#pragma once

#include <functional>

#include "les/solver/term.hpp"

namespace les::solver {

/// What the screen tests on this rank: single columns, or whole groups. A block's entry
/// lambda is the lambda below which a given residual moves it away from zero. Lists of blocks are rising.
class ScreenBlocks {
 public:
  ScreenBlocks(const Problem& problem, const Term& term);

  /// The largest entry lambda of any of them when every |u| is 1.
  [[nodiscard]] double largest_rate() const { return largest_rate_; }
  [[nodiscard]] Index size() const { return whole_ ? partition_.n_groups() : partition_.n_columns(); }
  [[nodiscard]] Index first_column(Index block) const { return whole_ ? partition_.start[block] : block; }
  [[nodiscard]] Index width(Index block) const { return first_column(block + 1) - first_column(block); }
  [[nodiscard]] std::vector<Index> all() const;
  [[nodiscard]] std::vector<Index> columns(std::span<const Index> blocks) const;
  /// The columns of the blocks that hold some columns.
  [[nodiscard]] std::vector<Index> completed(std::span<const Index> some) const;

  /// Estimates for a few hundred blocks, which stay in the cache.
  class Batch {
   public:
    explicit Batch(const ScreenBlocks& owner) : owner_(owner) {}
    enum Kind : bool { kBestGuess, kUpperBound };
    /// For each block, from probe k and over its entry_scale; valid until the next call. A guess is finite. A
    /// bound is infinite or NaN where there is none.
    std::span<const float> entry_lambdas(std::size_t k, Kind kind, std::span<const Limit> limits);

    std::span<const Index> blocks;

   private:
    friend ScreenBlocks;
    /// |u| for each column, over the probe's norm.
    Values absolute(std::size_t k, Kind kind);

    const ScreenBlocks& owner_;

    data::Estimates estimates_;
    std::vector<float> rates_;
    std::vector<float> lambdas_;
    Column sizes_;
  };
  /// Single precision holds entry lambdas only as multiples of this.
  [[nodiscard]] double entry_scale(double probe_norm) const { return probe_norm * rate_unit(); }
  using Estimate = std::function<void(std::span<const Index> columns, data::Estimates& out)>;
  void for_batches(std::span<const Index> blocks, const Estimate& estimate,
                   const std::function<void(Batch&)>& visit) const;
  void for_batches(std::span<const Index> blocks, std::span<const data::Probe> probes,
                   const std::function<void(Batch&)>& visit) const {
    for_batches(
        blocks, [&](auto columns, data::Estimates& out) { design_.estimate(columns, probes, out); }, visit);
  }
  [[nodiscard]] bool are_groups() const { return whole_; }

  /// The same from the data itself. What cannot be computed is infinite.
  [[nodiscard]] Column exact_entry_lambdas(std::span<const Index> blocks, const Column& residual,
                                           std::span<const Limit> limits) const;
  /// The largest lambda_max of this rank's blocks, exactly.
  [[nodiscard]] double lambda_max(const Column& residual) const;

 private:
  [[nodiscard]] double rate_unit() const { return largest_rate_ > 0 ? largest_rate_ : 1; }

  const data::Design& design_;
  const data::Partition& partition_;
  const Term& term_;
  bool whole_;
  double largest_rate_ = 0;
  std::vector<float> rates_;  // for single columns, one over the entry threshold, over rate_unit
};

}  // namespace les::solver
