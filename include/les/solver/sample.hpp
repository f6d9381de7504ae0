#pragma once

#include <optional>
#include <vector>

#include "les/data/compressed.hpp"
#include "les/data/dataset.hpp"
#include "les/data/orthonormal.hpp"
#include "les/model/catalog.hpp"

namespace les::solver {

using Column = std::vector<double>;

/// A team's data, with what all fits of it share.
struct Source {
  Source(parallel::Team ranks, const data::Dataset& data)
      : team(std::move(ranks)), dataset(data), sketch(data.x) {}
  parallel::Team team;
  const data::Dataset& dataset;
  data::Sketch sketch;
};

/// Writes the values less their weighted mean, which it returns, padded like `weights`. Missing values and
/// rows of weight zero become 0.
double centre(std::span<const double> values, std::span<const double> weights, Column& centred);
double weighted_norm(std::span<const double> weights, const Column& column);
/// Takes from `column` its parts along the basis, which is orthonormal under `weights`, and returns them.
Column project_out(const std::vector<Column>& basis, std::span<const double> weights, Column& column);

/// The intercept and the covariates as columns that are orthonormal under the rows' weights. A covariate that
/// the earlier ones explain adds no column, and gets the coefficient 0.
struct Unpenalized {
  Unpenalized(const std::vector<Column>& covariates, std::span<const double> weights);
  /// From coefficients of the basis: the intercept, then one coefficient a covariate.
  [[nodiscard]] Column coefficients(std::span<const double> of_basis) const;

  std::vector<Column> basis;   ///< padded; the first is all ones
  std::vector<Column> recipe;  ///< each basis column in terms of 1 and the centred covariates
  Column means;
};

/// Some rows of the data, made ready for fitting: all the training rows, or a fold's. X is not copied.
/// Every constructor is collective.
class Sample {
 public:
  /// `rows` are rising. A `parent` that holds them lends its cross-products.
  Sample(const Source& source, const std::vector<Index>& rows, model::Family family,
         const Sample* parent = nullptr);

  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] model::Family family() const { return family_; }
  /// Those of weight zero are left out.
  [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }
  /// Padded, zero outside the sample, with sum 1.
  [[nodiscard]] const Column& weights() const { return weights_; }
  [[nodiscard]] const data::View& view() const { return view_; }
  [[nodiscard]] const Unpenalized& unpenalized() const { return unpenalized_; }
  /// For least squares on tall data: the view, less its part along the unpenalised columns, in p + 1 rows.
  [[nodiscard]] const data::CompressedDesign* compressed() const {
    return compressed_ ? &*compressed_ : nullptr;
  }
  /// With compressed(): the products of basis column k >= 1 with every rank's columns.
  [[nodiscard]] const Column& covariate_products(Index k) const { return covariate_products_[k - 1]; }
  /// Made on first use.
  [[nodiscard]] const data::GroupBases& group_bases() const;

  /// X'Wv over every rank's columns. Collective.
  [[nodiscard]] Column products(const Column& v) const;

 private:
  [[nodiscard]] bool worth_compressing() const;
  [[nodiscard]] std::optional<Column> covariance_from(const Sample& parent) const;
  void compress(const Sample* parent);

  const Source& source_;
  model::Family family_;
  Column weights_;
  std::vector<Index> rows_;
  data::View view_;
  Unpenalized unpenalized_;
  std::optional<data::CrossProducts> cross_products_;
  std::optional<data::CompressedDesign> compressed_;
  std::vector<Column> covariate_products_;
  mutable std::optional<data::GroupBases> group_bases_;
};

}  // namespace les::solver
