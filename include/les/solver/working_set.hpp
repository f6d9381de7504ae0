#pragma once

#include <vector>

#include "les/model/penalty.hpp"
#include "les/solver/weighted_columns.hpp"

namespace les::solver {

/// This rank's columns that are, or may soon be, non-zero, rounded to 16 bits. Sweeps only propose
/// steps, so their rounding never reaches a certificate.
class WorkingSet {
 public:
  /// The members of one group: positions `begin` up to `end`.
  struct Block {
    Index group;  ///< local
    Index begin;
    Index end;
    double lipschitz = -1;  ///< these two are filled on first use
    std::vector<float> hessian{};

    template <class Values>
    [[nodiscard]] auto of(Values&& values) const {
      return std::span(values).subspan(begin, end - begin);
    }
  };
  struct Member {
    std::int16_t* values;
    double step;
    Index extent;
    double curvature;
  };

  WorkingSet(const Problem& problem, const Column& curvature);

  /// Makes these the columns, loading those that are new.
  void assign(std::vector<Index> columns);
  /// Loads every column again for other curvatures.
  void reweigh(const Column& curvature);

  [[nodiscard]] Index size() const { return std::ssize(columns_); }
  [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }
  [[nodiscard]] const Member& member(Index position) const { return members_[position]; }
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const WeightedColumns& weighted() const { return weighted_; }
  [[nodiscard]] Index length() const { return weighted_.length(); }

  /// Block k, with its lipschitz and hessian.
  const Block& block_with_hessian(Index k);
  /// fitted += factor x. This and dot each fetch half of the column `lead` places on, so that memory is never
  /// idle.
  void add(Index position, double factor, float* fitted, Index lead = 2) const {
    const Member& x = members_[position];
    kernels_.axpy(static_cast<float>(factor * x.step), x.values, fitted, x.extent,
                  ahead(position + lead) + x.extent / 2);
  }
  /// x'fitted.
  [[nodiscard]] double dot(Index position, const float* fitted, Index lead = 2) const {
    const Member& x = members_[position];
    return x.step * kernels_.dot(x.values, fitted, x.extent, ahead(position + lead));
  }
  /// The columns at these positions, one after the other.
  [[nodiscard]] std::vector<float> expand(std::span<const Index> positions) const;
  /// For each of these positions in turn, its products with some expanded columns.
  [[nodiscard]] std::vector<float> products(std::span<const Index> positions,
                                            const std::vector<float>& others) const;

 private:
  [[nodiscard]] const std::int16_t* ahead(Index position) const {
    return members_[std::min(position, size() - 1)].values;
  }
  std::int16_t* take_slot();
  Member load(Index column, std::int16_t* slot) const;
  void find_blocks(const std::vector<bool>& is_new);
  [[nodiscard]] double largest_eigenvalue(const Block& block) const;

  const Problem& problem_;
  const data::Kernels& kernels_;
  WeightedColumns weighted_;
  std::vector<Index> columns_;
  std::vector<Member> members_;
  std::vector<Block> blocks_;
  std::vector<data::Buffer<std::int16_t>> store_;
  std::vector<std::int16_t*> free_slots_;
};

/// The quadratic model of the loss, one block at a time, against this rank's copy of the fitted change.
class Sweep final : public model::BlockLoss {
 public:
  /// `anchor_pull` is u at the model's anchor, and `fitted` is X (b - anchor).
  Sweep(WorkingSet& working, std::span<const double> anchor_pull, float* fitted)
      : working_(working), anchor_pull_(anchor_pull), fitted_(fitted) {}

  /// Turns to block k.
  void select(Index k) {
    block_ = k;
    begin_ = working_.blocks()[k].begin;
    lead_ = std::clamp<Index>(working_.blocks()[k].end - begin_, 2, 32);
  }
  /// The sum of curvature times squared change so far: about twice the fall of the objective.
  [[nodiscard]] double progress() const { return progress_; }

  double pull(Index j) override {
    return anchor_pull_[begin_ + j] - working_.dot(begin_ + j, fitted_, lead_);
  }
  void move(Index j, double change) override {
    working_.add(begin_ + j, change, fitted_, lead_);
    progress_ += curvature(j) * change * change;
  }
  [[nodiscard]] double curvature(Index j) const override { return working_.member(begin_ + j).curvature; }
  double lipschitz() override { return working_.block_with_hessian(block_).lipschitz; }
  std::span<const float> hessian() override { return working_.block_with_hessian(block_).hessian; }

 private:
  WorkingSet& working_;
  std::span<const double> anchor_pull_;
  float* fitted_;
  Index block_ = 0;
  Index begin_ = 0;
  Index lead_ = 0;
  double progress_ = 0;
};

}  // namespace les::solver
