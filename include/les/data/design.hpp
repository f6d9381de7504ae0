#pragma once

#include <span>

#include "les/data/probe.hpp"

namespace les::data {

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
  [[nodiscard]] virtual Probe probe(std::span<const double> residual) const = 0;
  /// For each column and probe, and much faster than dots.
  virtual void estimate(std::span<const Index> columns, std::span<const Probe> probes,
                        Estimates& out) const = 0;

  [[nodiscard]] virtual Reads reads() const { return {}; }
};

}  // namespace les::data
