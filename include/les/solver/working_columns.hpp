#pragma once

#include <type_traits>
#include <vector>

#include "les/data/kernels.hpp"
#include "les/model/penalty.hpp"
#include "les/parallel/phase.hpp"
#include "les/solver/weighted_columns.hpp"
#include "les/solver/working_set.hpp"

namespace les::solver {

/// A copy of a working set's weighted columns, for products with vectors of Real. For float it is rounded to
/// 16 bits; that only proposes steps, so its rounding never reaches a certificate. For double it is exact.
template <class Real>
class WorkingColumns {
 public:
  static constexpr bool kExact = std::is_same_v<Real, double>;
  using Entry = std::conditional_t<kExact, double, std::int16_t>;

  /// Of one block.
  struct Hessian {
    double lipschitz = -1;  ///< negative until it is first used
    std::vector<float> entries{};
    Column eigenvalues{};  ///< these two are empty until they are first used
    Column eigenvectors{};
  };

  WorkingColumns(const Problem& problem, const model::Curvature& curvature);

  /// Makes these the columns, loading those that are new.
  void assign(const WorkingSet& working);
  /// Loads every column again for other curvatures.
  void reweigh(const model::Curvature& curvature);

  [[nodiscard]] const WorkingSet& set() const { return set_; }
  [[nodiscard]] Index size() const { return set_.size(); }
  [[nodiscard]] double curvature(Index position) const { return members_[position].curvature; }
  [[nodiscard]] const WeightedColumns& weighted() const { return weighted_; }
  [[nodiscard]] Index length() const { return weighted_.length(); }
  const Hessian& hessian(Index block);
  model::Spectrum spectrum(Index block);

  /// fitted += factor x. This and dot each fetch half of the column `lead` places on, so that memory is never
  /// idle.
  void add(Index position, double factor, Real* fitted, [[maybe_unused]] Index lead = 2) const {
    const Member& x = members_[position];
    if constexpr (kExact) {
      data::dense::add(factor, std::span<const double>(x.values, x.extent), {fitted, fitted + x.extent});
    } else {
      parallel::count_flops(2 * x.extent);
      kernels_.axpy(static_cast<float>(factor * x.step), x.values, fitted, x.extent,
                    ahead(position + lead) + x.extent / 2);
    }
  }
  /// x'fitted.
  [[nodiscard]] double dot(Index position, const Real* fitted, [[maybe_unused]] Index lead = 2) const {
    const Member& x = members_[position];
    if constexpr (kExact) {
      return data::dense::dot({x.values, x.values + x.extent}, {fitted, fitted + x.extent});
    } else {
      parallel::count_flops(2 * x.extent);
      return x.step * kernels_.dot(x.values, fitted, x.extent, ahead(position + lead));
    }
  }
  /// These two do the same for many positions, and faster. Without a `lead` they fetch their own columns.
  void add_many(std::span<const Index> positions, const double* factors, Real* fitted, Index lead = 0) const;
  void dot_many(std::span<const Index> positions, const Real* fitted, double* out, Index lead = 0) const;
  /// The columns at these positions, one after the other.
  [[nodiscard]] std::vector<Real> expand(std::span<const Index> positions) const;
  /// For each of these positions in turn, its products with some expanded columns.
  [[nodiscard]] std::vector<Real> products(std::span<const Index> positions,
                                           const std::vector<Real>& others) const;

 private:
  struct Member {
    Entry* values;
    double step;
    Index extent;
    double curvature;
  };

  [[nodiscard]] const Entry* ahead(Index position) const {
    return members_[std::min(position, size() - 1)].values;
  }
  /// Points the scratch at these columns, and returns the longest extent.
  Index point_at(std::span<const Index> positions) const;
  /// After point_at: the halves from `offset` of the columns `lead` places on, or else its own next ones.
  data::Prefetch prefetch(std::span<const Index> positions, Index lead, Index offset) const requires(!kExact);
  Entry* take_slot();
  Member load(Index column, Entry* slot) const;
  void keep_hessians(const WorkingSet& working);
  [[nodiscard]] double largest_eigenvalue(const WorkingSet::Block& block, const Hessian& hessian) const;

  const Problem& problem_;
  const data::Kernels& kernels_;
  WeightedColumns weighted_;
  WorkingSet set_;
  std::vector<Member> members_;
  std::vector<Hessian> hessians_;
  std::vector<data::Buffer<Entry>> store_;
  std::vector<Entry*> free_slots_;
  mutable std::vector<const Entry*> pointers_;
  mutable std::vector<const Entry*> fetched_;
  mutable std::vector<float> numbers_;
};

}  // namespace les::solver
