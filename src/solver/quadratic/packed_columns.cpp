// Working columns that are the data's own 2-bit genotype calls.
//
// Let R hold the roots of the rows' curvatures, and let Q be an orthonormal basis of R times the covariates.
// A weighted column is R x - Q c, with c = Q'R x. Only c is stored. A vector of fitted values is s = R X b
// followed by t = Q's, and stands for s - Q t, so the inner product of two is s's - t't.

#include <array>
#include <numeric>

#include "les/data/stores/packed.hpp"
#include "les/parallel/phase.hpp"
#include "les/solver/quadratic/working_columns.hpp"

namespace les::solver {
namespace {

using data::GenotypeKernels;
using Coded = data::CodedColumn<float>;

class PackedColumns final : public WorkingColumns<float> {
 public:
  PackedColumns(const Problem& problem, const model::Curvature& curvature)
      : WorkingColumns(problem, curvature),
        view_(problem.training().view()),
        bytes_(view_.genotypes()->stride()),
        n_rows_(4 * bytes_),
        n_covariates_(problem.training().unpenalized().rank()),
        has_intercept_(std::ssize(weighted().basis()) > n_covariates_),
        roots_(n_rows_),
        weights_(n_rows_),
        basis_(n_rows_ * std::ssize(weighted().basis())) {
    take_weights();
  }

  [[nodiscard]] Index length() const override { return n_rows_ + data::padded(n_covariates_); }
  [[nodiscard]] double inner(const float* one, const float* other) const override {
    double of_covariates = 0;
    for (Index k = n_rows_; k < n_rows_ + n_covariates_; ++k)
      of_covariates += static_cast<double>(one[k]) * other[k];
    return WorkingColumns::inner(one, other) - 2 * of_covariates;
  }
  [[nodiscard]] double cost_of_entry() const override { return 0.07; }

  void add_many(Positions positions, const double* factors, float* fitted, Index /*lead*/) const override {
    gather(positions);
    for (std::size_t c = 0; c < positions.size(); ++c) {
      const auto factor = static_cast<float>(factors[c]);
      for (float& value : gathered_[c].by_code) value *= factor;
      for (Index k = 0; k < n_covariates_; ++k) fitted[n_rows_ + k] += factor * parts(positions[c])[k];
    }
    kernels_.scaled_add(gathered_.data(), std::ssize(positions), roots_.data(), fitted, bytes_);
  }
  void dot_many(Positions positions, const float* fitted, double* out, Index /*lead*/) const override {
    gather(positions);
    sums_.resize(positions.size());
    kernels_.scaled_dots(gathered_.data(), std::ssize(positions), roots_.data(), fitted, bytes_,
                         sums_.data());
    for (std::size_t c = 0; c < positions.size(); ++c)
      out[c] = sums_[c] - along_covariates(positions[c], fitted + n_rows_);
  }

  // A sweep reads and writes the fitted values once for each panel of columns. Within the panel, the products
  // follow from its small Gram matrix.
  void add(Index position, double factor, float* fitted, Index /*lead*/) override {
    enter_panel(position, fitted);
    moves_[position - panel_] += factor;
  }
  double dot(Index position, float* fitted, Index /*lead*/) override {
    enter_panel(position, fitted);
    if (!std::exchange(has_panel_dots_, true)) {
      std::array<Index, kPanel> positions{};
      std::iota(positions.begin(), positions.end(), panel_);
      dot_many(std::span(positions).first(std::min(kPanel, size() - panel_)), fitted, panel_dots_.data(), 0);
    }
    const float* gram = &panel_grams_[position * kPanel];
    return std::inner_product(moves_.begin(), moves_.end(), gram, panel_dots_[position - panel_]);
  }
  void settle(float* fitted) override {
    std::array<Index, kPanel> moved{};
    std::size_t count = 0;
    for (Index i = 0; i < kPanel; ++i) {
      if (moves_[i] == 0) continue;
      moved[count] = panel_ + i;
      moves_[count++] = moves_[i];
    }
    if (count > 0) add_many(std::span(moved).first(count), moves_.data(), fitted, 0);
    moves_ = {};
    has_panel_dots_ = false;
  }

  [[nodiscard]] std::vector<float> products(Positions positions,
                                            const std::vector<float>& others) const override {
    const Index count = std::ssize(others) / length();
    data::Buffer<float> scaled(count * n_rows_);
    for (Index k = 0; k < count; ++k) {
#pragma omp simd
      for (Index i = 0; i < n_rows_; ++i) scaled[k * n_rows_ + i] = roots_[i] * others[k * length() + i];
    }
    const Column raw = multiply(positions, scaled);
    std::vector<float> result(raw.size());
    for (Index c = 0; c < std::ssize(positions); ++c) {
      for (Index k = 0; k < count; ++k)
        result[c * count + k] = static_cast<float>(
            raw[k * positions.size() + c] - along_covariates(positions[c], &others[k * length() + n_rows_]));
    }
    return result;
  }

 private:
  static constexpr Index kPanel = GenotypeKernels::kPanel;

  [[nodiscard]] const float* parts(Index position) const {
    return parts_.data() + position * n_covariates_;
  }
  [[nodiscard]] double along_covariates(Index position, const float* other_parts) const {
    const float* own = parts(position);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index k = 0; k < n_covariates_; ++k) sum += static_cast<double>(own[k]) * other_parts[k];
    return sum;
  }
  /// Lists these columns for a kernel, and after them those that a sweep will need next.
  void gather(Positions positions) const {
    gathered_.clear();
    for (const Index position : positions) gathered_.push_back(members_[position]);
    if (positions.empty()) return;
    for (Index next = 1; next <= kPanel; ++next) gathered_.push_back(members_[positions.back() + next]);
    parallel::count_flops(2 * n_rows_ * std::ssize(positions));
  }
  /// The products of these columns' calls with each vector in turn.
  [[nodiscard]] Column multiply(Positions positions, const data::Buffer<float>& vectors) const {
    constexpr Index kCachedEntries = 1 << 16;  // of the vectors, so that a band stays in the second cache
    std::vector<const float*> right;
    for (Index first = 0; first < vectors.size(); first += n_rows_) right.push_back(&vectors[first]);
    Column result(positions.size() * right.size());
    if (result.empty()) return result;
    gather(positions);
    const Index band =
        (1 + kCachedEntries / GenotypeKernels::kBlockRows / std::ssize(right)) * GenotypeKernels::kBlockBytes;
    for (Index begin = 0; begin < bytes_; begin += band)
      kernels_.products(gathered_.data(), std::ssize(positions), right.data(), std::ssize(right), begin,
                        std::min(begin + band, bytes_), result.data());
    return result;
  }
  void enter_panel(Index position, float* fitted) {
    if (position - position % kPanel == panel_) return;
    settle(fitted);
    panel_ = position - position % kPanel;
  }

  void take_weights() override {
    const WeightedColumns& rows = weighted();
    root_norm_ = data::dense::norm(rows.roots());
    for (std::size_t i = 0; i < rows.rows().size(); ++i) {
      const Index place = GenotypeKernels::float_place(rows.rows()[i]);
      const double root = rows.roots()[i];
      roots_[place] = static_cast<float>(root);
      weights_[place] = static_cast<float>(root * root);
      for (Index k = 0; k < std::ssize(rows.basis()); ++k)
        basis_[k * n_rows_ + place] = static_cast<float>(root * rows.basis()[k][i]);
    }
  }

  Column load(Positions earlier) override {
    std::vector<Coded> members;
    std::vector<float> kept_parts(size() * n_covariates_);
    std::vector<Index> fresh;
    for (Index c = 0; c < size(); ++c) {
      members.push_back(earlier[c] == kNew ? standardized(set().columns()[c]) : members_[earlier[c]]);
      if (earlier[c] == kNew) {
        fresh.push_back(c);
      } else {
        std::copy_n(parts(earlier[c]), n_covariates_, kept_parts.begin() + c * n_covariates_);
      }
    }
    members.resize(size() + 2 * kPanel, {view_.genotypes()->column(0), {}});
    members_ = std::move(members);
    parts_ = std::move(kept_parts);
    project(fresh);
    return make_panel_grams();
  }

  [[nodiscard]] Coded standardized(Index column) const {
    const auto value = [&](double copies) {
      return static_cast<float>((copies - view_.mean(column)) * view_.inverse_scale(column));
    };
    return {view_.genotypes()->column(column), {value(2), 0, value(1), value(0)}};
  }

  // The intercept is taken out of the four values themselves. As a part, it would cancel all the digits of a
  // rare variant whose carriers have next to no curvature.
  void project(Positions fresh) {
    const Column along = multiply(fresh, basis_);
    const Index first = has_intercept_ ? 1 : 0;
    for (Index c = 0; c < std::ssize(fresh); ++c) {
      for (float& value : members_[fresh[c]].by_code)
        value -= has_intercept_ ? static_cast<float>(along[c] / root_norm_) : 0;
      for (Index k = 0; k < n_covariates_; ++k)
        parts_[fresh[c] * n_covariates_ + k] = static_cast<float>(along[(first + k) * fresh.size() + c]);
    }
  }

  /// By the covariates, in double precision.
  [[nodiscard]] bool is_explained(Index position) const {
    const Values left = weighted().read(set().columns()[position]);
    return data::dense::dot(left, left) <= WeightedColumns::kExplained;
  }

  /// Returns the curvatures.
  Column make_panel_grams() {
    // Rounding hides how little the covariates leave of a column. Too large a curvature only shortens a step.
    constexpr double kLeastLeft = 1e-5;
    Column curvatures(size());
    panel_grams_.assign((size() + kPanel) * kPanel, 0);
    for (Index panel = 0; panel < size(); panel += kPanel) {
      float* gram = &panel_grams_[panel * kPanel];
      kernels_.panel_gram(&members_[panel], weights_.data(), bytes_, gram);
      for (Index i = 0; i < std::min(kPanel, size() - panel); ++i) {
        const double whole = gram[i * kPanel + i];
        for (Index j = 0; j <= i; ++j)
          gram[j * kPanel + i] = gram[i * kPanel + j] -=
              static_cast<float>(along_covariates(panel + i, parts(panel + j)));
        curvatures[panel + i] = std::max<double>(gram[i * kPanel + i], kLeastLeft * whole);
        if (!(gram[i * kPanel + i] < kLeastLeft * whole) || !is_explained(panel + i)) continue;
        // As the zero that it is, or rounding would let it into a group whose threshold is next to nothing.
        std::ranges::fill(members_[panel + i].by_code, 0.0F);
        std::fill_n(parts_.begin() + (panel + i) * n_covariates_, n_covariates_, 0.0F);
        for (Index j = 0; j < kPanel; ++j) gram[j * kPanel + i] = gram[i * kPanel + j] = 0;
        curvatures[panel + i] = 0;
      }
    }
    return curvatures;
  }

  const GenotypeKernels& kernels_ = data::kernels().genotypes;
  const data::View& view_;
  Index bytes_;
  Index n_rows_;  // padded to whole blocks of calls
  Index n_covariates_;
  bool has_intercept_;  // in the basis; else the columns are orthogonal to it already
  data::Buffer<float> roots_;
  data::Buffer<float> weights_;
  data::Buffer<float> basis_;  // R Q, column after column
  double root_norm_ = 0;

  std::vector<Coded> members_;  // with two panels of zeros at the end
  std::vector<float> parts_;    // each column's c
  std::vector<float> panel_grams_;

  Index panel_ = 0;  // the first position of the panel that the sweep is in
  bool has_panel_dots_ = false;
  std::array<double, kPanel> panel_dots_{};
  std::array<double, kPanel> moves_{};  // that the fitted values do not hold yet
  mutable std::vector<Coded> gathered_;
  mutable std::vector<float> sums_;
};

}  // namespace

std::unique_ptr<WorkingColumns<float>> share_packed_columns(const Problem& problem,
                                                            const model::Curvature& curvature) {
  const data::View& view = problem.training().view();
  if (&problem.design() != &view || view.genotypes() == nullptr || curvature.contrasts) return nullptr;
  return std::make_unique<PackedColumns>(problem, curvature);
}

}  // namespace les::solver
