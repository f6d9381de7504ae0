#pragma once

#include <optional>
#include <vector>

#include "les/data/compressed.hpp"
#include "les/data/dataset.hpp"
#include "les/data/orthonormal.hpp"
#include "les/solver/unpenalized.hpp"

namespace les::solver {

/// A team's data, with what all fits of it share.
class TeamData {
 public:
  /// Collective.
  TeamData(parallel::Team ranks, const data::Dataset& data)
      : team(std::move(ranks)), dataset(data), bytes(team.sum(static_cast<double>(data.x->bytes()))) {}
  /// For each feature, the groups that hold it. Made on first use.
  [[nodiscard]] const data::Lists& groups_of() const;

  /// The groups, rising, that hold some of these features.
  [[nodiscard]] std::vector<Index> groups_holding(std::span<const Index> features) const;

  parallel::Team team;
  const data::Dataset& dataset;
  Agreed bytes;  ///< of all of X

 private:
  mutable std::optional<data::Lists> groups_of_;
};

/// A family bound to some rows of a dataset, with weights that sum to 1.
std::unique_ptr<model::Family> bind_family(const model::FamilyTraits& family, const data::Dataset& dataset,
                                           std::span<const Index> rows);

/// The features, rising, all of whose groups have the weight 0.
std::vector<Index> free_features(const data::Groups& groups, std::span<const double> group_weights);

/// Some rows of the data, made ready for fitting: all the training rows, or a fold's. X is not copied.
/// Every constructor is collective.
class TrainingSet {
 public:
  /// `rows` are rising. The `free` features are fitted like covariates. A `parent` that holds the rows lends
  /// its cross-products. Throws InputError for a column whose scale is beyond a double.
  TrainingSet(const TeamData& team_data, const std::vector<Index>& rows, const model::FamilyTraits& family,
              std::vector<Index> free = {}, const TrainingSet* parent = nullptr);

  [[nodiscard]] const TeamData& team_data() const { return team_data_; }
  [[nodiscard]] const model::FamilyTraits& family() const { return family_; }
  /// Those of weight zero are left out.
  [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }
  /// Padded, zero outside rows(), with sum 1.
  [[nodiscard]] const Column& weights() const { return weights_; }
  [[nodiscard]] const data::View& view() const { return view_; }
  [[nodiscard]] const std::vector<Index>& free() const { return free_; }
  /// p.
  [[nodiscard]] Index n_penalized() const { return team_data_.dataset.n_features() - std::ssize(free_); }
  /// The dataset's covariates come first, and then the free features.
  [[nodiscard]] std::string covariate_name(Index c) const;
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
  [[nodiscard]] Column informative_row_weights() const;
  [[nodiscard]] Unpenalized make_unpenalized() const;
  void check_scales() const;
  [[nodiscard]] bool worth_compressing() const;
  [[nodiscard]] std::optional<Column> covariance_from(const TrainingSet& parent) const;
  void compress(const TrainingSet* parent);

  const TeamData& team_data_;
  const model::FamilyTraits& family_;
  Column weights_;
  std::vector<Index> rows_;
  std::vector<Index> free_;
  data::View view_;
  Unpenalized unpenalized_;
  std::optional<data::CrossProducts> cross_products_;
  std::optional<data::CompressedDesign> compressed_;
  std::vector<Column> covariate_products_;
  mutable std::optional<data::GroupBases> group_bases_;
};

}  // namespace les::solver
