#pragma once

#include <vector>

#include "les/data/groups.hpp"
#include "les/data/view.hpp"

namespace les::data {

/// For each local group, the matrix T that makes X T orthonormal on a view's rows. T has a column for each
/// unit of the group's rank.
class GroupBases {
 public:
  GroupBases(const View& view, const Partition& partition, std::span<const double> weights);

  [[nodiscard]] Index rank(Index group) const { return (start_[group + 1] - start_[group]) / size(group); }
  /// The most by which any T lengthens a vector, and with it a rounding error.
  [[nodiscard]] double largest_gain() const { return largest_gain_; }
  /// Turns coefficients of the bases into coefficients of the view's columns.
  void expand(std::span<const Index> columns, const double* values, std::vector<Index>& view_columns,
              std::vector<double>& view_values) const;
  /// The view's columns that make up these columns of the bases.
  [[nodiscard]] std::vector<Index> sources(std::span<const Index> columns) const;

  /// Calls visit(c, at, t) for each of `columns`: it combines sources(columns)[at...] with the weights t,
  /// which are empty past the group's rank.
  template <class Visit>
  void for_each(std::span<const Index> columns, Visit visit) const {
    Index group = -1;
    Index at = 0;
    for (Index c = 0; c < std::ssize(columns); ++c) {
      if (group < 0 || columns[c] >= partition_.start[group + 1]) {
        if (group >= 0) at += size(group);
        group = partition_.group_of(columns[c]);
      }
      const Index member = columns[c] - partition_.start[group];
      const auto all = std::span(entries_);
      visit(c, at,
            member < rank(group) ? all.subspan(start_[group] + member * size(group), size(group))
                                 : all.first(0));
    }
  }

  /// The last column of the group that holds `column`.
  [[nodiscard]] Index last_source(Index column) const {
    return partition_.start[partition_.group_of(column) + 1] - 1;
  }

 private:
  [[nodiscard]] Index size(Index group) const {
    return partition_.start[group + 1] - partition_.start[group];
  }

  const Partition& partition_;
  std::vector<Index> start_{0};
  std::vector<double> entries_;
  double largest_gain_ = 1;
};

/// A design with each group replaced by its orthonormal basis, followed by zero columns past its rank.
class OrthonormalDesign final : public Design {
 public:
  OrthonormalDesign(const Design& base, const GroupBases& bases) : base_(base), bases_(bases) {}

  [[nodiscard]] Index rows() const override { return base_.rows(); }
  [[nodiscard]] Index extent(Index column) const override { return base_.extent(bases_.last_source(column)); }
  void dots(std::span<const Index> columns, const double* v, double* out) const override;
  void add(std::span<const Index> columns, const double* factors, double* y) const override;
  [[nodiscard]] Probe probe(std::span<const double> residual) const override { return base_.probe(residual); }
  void estimate(std::span<const Index> columns, std::span<const Probe> probes, Estimates& out) const override;
  [[nodiscard]] Reads reads() const override { return base_.reads(); }

 private:
  const Design& base_;
  const GroupBases& bases_;
};

}  // namespace les::data
