#pragma once

#include <cmath>
#include <numeric>

#include "les/data/dataset.hpp"
#include "les/data/random.hpp"
#include "les/data/stores/dense.hpp"
#include "les/parallel/team.hpp"
#include "support/vectors.hpp"

namespace les::test {

inline Vector column_of(const data::ColumnStore& x, Index j) {
  Vector values(x.rows());
  x.read(j, std::nan(""), values.data());
  return values;
}

/// A small regression that every rank holds whole, so that tests can check a fit with plain loops.
struct Toy {
  /// Groups of `group_size`, with columns correlated within a group and, less so, across all of them.
  Toy(Index n, Index p, Index group_size, std::uint64_t seed, double shared = 0.3) : y(n) {
    data::Random random(seed, data::Purpose::kSimulation);
    const auto draw = [&] {
      Vector values(n);
      for (double& value : values) value = random.normal();
      return values;
    };
    const Vector common = draw();
    Vector of_group;
    y = draw();
    for (Index j = 0; j < p; ++j) {
      if (j % group_size == 0) {
        of_group = draw();
        groups.emplace_back();
      }
      groups.back().push_back(j);
      Vector column = draw();
      const double effect = j < 3 * group_size && j % 2 == 0 ? (j % 4 == 0 ? 1 : -0.6) : 0;
      for (Index i = 0; i < n; ++i) {
        column[i] += of_group[i] + shared * common[i];
        y[i] += effect * column[i];
        column[i] = column[i] * static_cast<double>(1 + j % 3) + static_cast<double>(j % 5);
      }
      x.push_back(std::move(column));
    }
  }

  /// Only these rows.
  [[nodiscard]] Toy subset(const std::vector<Index>& rows) const {
    Toy part = *this;
    const auto keep = [&](Vector& values) {
      Vector kept;
      for (const Index i : rows) kept.push_back(values[i]);
      values = kept;
    };
    keep(part.y);
    for (Vector& column : part.x) keep(column);
    for (Vector& column : part.covariates) keep(column);
    return part;
  }

  /// This rank's share. NaN in x is a missing value.
  [[nodiscard]] data::Dataset dataset(const parallel::Team& team,
                                      data::Storage storage = data::Storage::kFloat64) const {
    data::Dataset result;
    result.groups.n_features = std::ssize(x);
    for (const auto& members : groups) {
      result.groups.members.items.insert(result.groups.members.items.end(), members.begin(), members.end());
      result.groups.members.close();
    }
    result.partition = data::partition_groups(result.groups, team.rank(), team.size());
    data::Matrix own(std::ssize(y), result.partition.n_columns(), storage);
    for (Index j = 0; j < own.columns(); ++j) {
      const Vector& column = x[result.partition.features[j]];
      std::vector<std::int32_t> missing;
      for (std::int32_t i = 0; i < std::ssize(y); ++i) {
        if (std::isnan(column[i])) {
          missing.push_back(i);
        } else {
          own.visit([&]<class T>(T) { own.column<T>(j)[i] = static_cast<T>(column[i]); });
        }
      }
      own.set_missing(j, missing);
    }
    result.x = data::make_dense_store(std::move(own));
    result.y = y;
    result.weights = weights;
    result.covariates = covariates;
    return result;
  }

  std::vector<Vector> x;
  Vector y;
  std::vector<std::vector<Index>> groups;
  Vector weights;
  std::vector<Vector> covariates;
};

}  // namespace les::test
