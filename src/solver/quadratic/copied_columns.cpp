// Working columns that are copies, with the rows' weights and the covariates worked in.

#include "les/data/kernels.hpp"
#include "les/parallel/phase.hpp"
#include "les/solver/quadratic/working_columns.hpp"

namespace les::solver {
namespace {

/// Keeps each column in a slot of Entry, and reuses the slots of those that leave.
template <class Real, class Entry>
class CopiedColumns : public WorkingColumns<Real> {
 public:
  using WorkingColumns<Real>::WorkingColumns;

  [[nodiscard]] Index length() const final { return this->weighted().length(); }
  [[nodiscard]] double cost_of_entry() const final { return 0.35; }

 protected:
  struct Member {
    Entry* values;
    double step;
    Index extent;
  };
  [[nodiscard]] const Member& member(Index position) const { return members_[position]; }
  /// Returns the value of one step of the entries.
  virtual double store(Values values, Entry* slot) const = 0;

 private:
  Column load(std::span<const Index> earlier) final {
    std::vector<Member> members(earlier.size());
    Column curvatures(earlier.size());
    for (std::size_t c = 0; c < earlier.size(); ++c) {
      if (earlier[c] == this->kNew) continue;
      std::swap(members[c], members_[earlier[c]]);
      curvatures[c] = this->curvature(earlier[c]);
    }
    for (const Member& left : members_) {
      if (left.values != nullptr) free_slots_.push_back(left.values);
    }
    for (std::size_t c = 0; c < earlier.size(); ++c) {
      if (earlier[c] != this->kNew) continue;
      const Values values = this->weighted().read(this->set().columns()[c]);
      Entry* slot = take_slot();
      members[c] = {slot, store(values, slot), std::ssize(values)};
      std::fill(slot + values.size(), slot + length(), 0);
      const double curvature = data::dense::dot(values, values);
      curvatures[c] = curvature > WeightedColumns::kExplained ? curvature : 0;
    }
    members_ = std::move(members);
    return curvatures;
  }

  Entry* take_slot() {
    if (free_slots_.empty()) {
      constexpr Index kChunkEntries = (Index{2} << 20) / sizeof(Entry);  // a huge page
      const Index count = std::min(this->problem().dataset().partition.n_columns(),
                                   (kChunkEntries + length() - 1) / length());
      chunks_.emplace_back(count * length());
      for (Index k = count - 1; k >= 0; --k) free_slots_.push_back(chunks_.back().data() + k * length());
    }
    Entry* slot = free_slots_.back();
    free_slots_.pop_back();
    return slot;
  }

  std::vector<Member> members_;
  std::vector<data::Buffer<Entry>> chunks_;
  std::vector<Entry*> free_slots_;
};

class ExactColumns final : public CopiedColumns<double, double> {
 public:
  using CopiedColumns::CopiedColumns;

  void add_many(Positions positions, const double* factors, double* fitted, Index /*lead*/) const override {
    for (const Index position : positions)
      data::dense::add(*factors++, values(position), {fitted, values(position).size()});
  }
  void dot_many(Positions positions, const double* fitted, double* out, Index /*lead*/) const override {
    for (const Index position : positions)
      *out++ = data::dense::dot(values(position), {fitted, values(position).size()});
  }
  void add(Index position, double factor, double* fitted, Index lead) override {
    add_many({&position, 1}, &factor, fitted, lead);
  }
  double dot(Index position, double* fitted, Index /*lead*/) override {
    return data::dense::dot(values(position), {fitted, values(position).size()});
  }
  [[nodiscard]] Column products(Positions positions, const Column& others) const override {
    Column result;
    for (const Index position : positions) {
      for (std::size_t first = 0; first < others.size(); first += length())
        dot_many({&position, 1}, &others[first], &result.emplace_back(), 0);
    }
    return result;
  }

 private:
  [[nodiscard]] Values values(Index position) const {
    return {member(position).values, static_cast<std::size_t>(member(position).extent)};
  }
  double store(Values column, double* slot) const override {
    std::ranges::copy(column, slot);
    return 1;
  }
};

class RoundedColumns final : public CopiedColumns<float, std::int16_t> {
 public:
  using CopiedColumns::CopiedColumns;

  void add_many(Positions positions, const double* factors, float* fitted, Index lead) const override {
    const Index extent = point_at(positions);
    for (std::size_t c = 0; c < positions.size(); ++c)
      numbers_[c] = static_cast<float>(factors[c] * member(positions[c]).step);
    kernels_.axpys(numbers_.data(), pointers_.data(), std::ssize(positions), fitted, extent,
                   prefetch(positions, lead, extent / 2));
  }
  void dot_many(Positions positions, const float* fitted, double* out, Index lead) const override {
    const Index extent = point_at(positions);
    kernels_.dots(pointers_.data(), std::ssize(positions), fitted, extent, numbers_.data(),
                  prefetch(positions, lead, 0));
    for (std::size_t c = 0; c < positions.size(); ++c) out[c] = member(positions[c]).step * numbers_[c];
  }
  // These two each fetch half of a later column, so that memory is never idle.
  void add(Index position, double factor, float* fitted, Index lead) override {
    const Member& x = member(position);
    parallel::count_flops(2 * x.extent);
    kernels_.axpy(static_cast<float>(factor * x.step), x.values, fitted, x.extent,
                  ahead(position + lead) + x.extent / 2);
  }
  double dot(Index position, float* fitted, Index lead) override {
    const Member& x = member(position);
    parallel::count_flops(2 * x.extent);
    return x.step * kernels_.dot(x.values, fitted, x.extent, ahead(position + lead));
  }
  [[nodiscard]] std::vector<float> products(Positions positions,
                                            const std::vector<float>& others) const override {
    const std::size_t count = others.size() / length();
    data::Buffer<float> aligned(std::ssize(others));
    std::ranges::copy(others, aligned.begin());
    std::vector<const float*> right(count);
    for (std::size_t k = 0; k < count; ++k) right[k] = aligned.data() + k * length();
    std::vector<const std::int16_t*> left(positions.size());
    std::ranges::transform(positions, left.begin(), [&](Index at) { return member(at).values; });
    std::vector<float> raw(positions.size() * count);
    parallel::count_flops(2 * length() * std::ssize(raw));
    kernels_.products(left.data(), std::ssize(left), right.data(), std::ssize(right), length(), raw.data());
    std::vector<float> result(raw.size());
    for (std::size_t c = 0; c < left.size(); ++c) {
      const auto step = static_cast<float>(member(positions[c]).step);
      for (std::size_t k = 0; k < count; ++k) result[c * count + k] = step * raw[k * left.size() + c];
    }
    return result;
  }

 private:
  double store(Values column, std::int16_t* slot) const override {
    return kernels_.shorten(column.data(), std::ssize(column), slot);
  }
  [[nodiscard]] const std::int16_t* ahead(Index position) const {
    return member(std::min(position, size() - 1)).values;
  }
  /// Points the scratch at these columns, and returns the longest extent.
  Index point_at(Positions positions) const {
    pointers_.resize(positions.size());
    numbers_.resize(positions.size());
    Index extent = 0;
    for (std::size_t c = 0; c < positions.size(); ++c) {
      pointers_[c] = member(positions[c]).values;
      extent = std::max(extent, member(positions[c]).extent);
    }
    parallel::count_flops(2 * extent * std::ssize(positions));
    return extent;
  }
  /// After point_at: the halves from `offset` of the columns `lead` places on, or else its own next ones.
  data::Prefetch prefetch(Positions positions, Index lead, Index offset) const {
    constexpr std::size_t kOwnLead = 4;  // as many as a kernel takes together
    fetched_.resize(positions.size());
    for (std::size_t c = 0; c < positions.size(); ++c)
      fetched_[c] = lead > 0 ? ahead(positions[c] + lead) + offset
                             : pointers_[std::min(c + kOwnLead, positions.size() - 1)];
    return {fetched_.data(), lead > 0 ? 1 : 0};
  }

  const data::Kernels& kernels_ = data::kernels();
  mutable std::vector<const std::int16_t*> pointers_;
  mutable std::vector<const std::int16_t*> fetched_;
  mutable std::vector<float> numbers_;
};

}  // namespace

template <class Real>
std::unique_ptr<WorkingColumns<Real>> copy_columns(const Problem& problem,
                                                   const model::Curvature& curvature) {
  using Columns = std::conditional_t<WorkingColumns<Real>::kIsDouble, ExactColumns, RoundedColumns>;
  return std::make_unique<Columns>(problem, curvature);
}

template std::unique_ptr<WorkingColumns<float>> copy_columns(const Problem&, const model::Curvature&);
template std::unique_ptr<WorkingColumns<double>> copy_columns(const Problem&, const model::Curvature&);

}  // namespace les::solver
