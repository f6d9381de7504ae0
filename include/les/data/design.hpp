#pragma once

#include <span>

#include "les/data/sketch.hpp"

namespace les::data {

/// Estimates of x'v / |v| for some columns x and probes v, each off by at most its column's radius. They have
/// no units, so single precision holds them. A column that cannot be bounded has an infinite radius.
struct Estimates {
  std::vector<float> values;  ///< probe after probe
  std::vector<float> radii;

  void resize(std::size_t columns, std::size_t probes) {
    values.resize(columns * probes);
    radii.resize(columns);
  }
  [[nodiscard]] float* of_probe(std::size_t k) { return values.data() + k * radii.size(); }
};

/// This rank's standardised columns, as the solver sees them: through a few products. Vectors over the rows
/// are padded(rows()) long, and `columns` are in rising order. Nothing here communicates.
class Design {
 public:
  /// Columns handled so far, for counting passes over X.
  struct Reads {
    Index exact = 0;
    Index screened = 0;
  };

  virtual ~Design() = default;
  [[nodiscard]] virtual Index rows() const = 0;
  /// A multiple of kRowBlock, from which on the column is zero.
  [[nodiscard]] virtual Index extent(Index /*column*/) const { return padded(rows()); }

  /// out[c] = x'v for each of the columns. The padding of v is zero.
  virtual void dots(std::span<const Index> columns, const double* v, double* out) const = 0;
  /// y += X factors. It leaves rubbish, NaN too, in the padding of y and in rows outside the fit.
  virtual void add(std::span<const Index> columns, const double* factors, double* y) const = 0;
  /// Prepares a residual, which must outlive the probe, for estimate.
  [[nodiscard]] virtual Probe probe(std::span<const double> residual) const {
    return Probe::rounding(residual);
  }
  /// For each column and probe, and much faster than dots.
  virtual void estimate(std::span<const Index> columns, std::span<const Probe> probes,
                        Estimates& out) const = 0;

  [[nodiscard]] virtual Reads reads() const { return {}; }
};

}  // namespace les::data
