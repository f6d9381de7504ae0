#pragma once

#include <span>
#include <vector>

#include "les/data/probe.hpp"
#include "les/data/spread.hpp"

namespace les::data {

class Genotypes;

/// What a way of storing X costs, in bytes an entry, zeros included. It is known before X is read.
struct Footprint {
  double held = 0;
  double screen = 0;  ///< a rounded copy, made once the columns are fitted to
};

/// How a view standardises each column: x becomes (x - shift - centre) inverse_scale, and a missing entry 0.
struct Scaling {
  std::span<const double> centre;
  std::span<const double> inverse_scale;
};

/// One rank's columns of X, and the only way to them. Vectors over the rows are padded(rows()) long with zero
/// padding, and lists of columns are rising. Nothing here communicates.
class ColumnStore {
 public:
  ColumnStore(Index rows, Index columns) : rows_(rows), columns_(columns) {}
  virtual ~ColumnStore() = default;

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] virtual Index bytes() const = 0;
  /// Of an exact product with these columns.
  [[nodiscard]] virtual Index flops(std::span<const Index> some) const {
    return 3 * rows_ * std::ssize(some);
  }
  /// An entry's value is what is held plus this.
  [[nodiscard]] virtual double shift() const { return 0; }
  /// The relative difference below which two entries count as equal.
  [[nodiscard]] virtual double rounding() const { return kDoubleRounding; }
  /// The calls, where the store holds them at 2 bits each.
  [[nodiscard]] virtual const Genotypes* genotypes() const { return nullptr; }
  [[nodiscard]] virtual bool has_missing(Index j) const = 0;

  /// Writes the rows() values of column j, with `fill` where one is missing.
  virtual void read(Index j, double fill, double* values) const = 0;
  /// The same for some rows, given in rising order.
  virtual void read_rows(Index j, std::span<const Index> rows, double fill, double* values) const = 0;

  /// Each column's mean, less the shift, and variance under weights that sum to 1, with missing entries at
  /// the mean. A variance is 0 only for a constant, and NaN where a quick sum cannot be trusted.
  virtual void moments(std::span<const double> weights, double* centres, double* variances) const = 0;
  /// These four are Design's, for the standardised columns.
  virtual void dots(Scaling scaling, std::span<const Index> columns, const double* v, double* out) const = 0;
  virtual void add(Scaling scaling, std::span<const Index> columns, const double* factors,
                   double* y) const = 0;
  [[nodiscard]] virtual Probe probe(std::span<const double> residual) const = 0;
  virtual void estimate(Scaling scaling, std::span<const Index> columns, std::span<const Probe> probes,
                        Estimates& out) const = 0;

 protected:
  /// Column j less its mean, imputed: for the rare column whose products would cancel.
  [[nodiscard]] std::vector<double> centred(Scaling scaling, Index j) const {
    std::vector<double> values(rows_);
    const double mean = scaling.centre[j] + shift();
    read(j, mean, values.data());
    for (double& value : values) value -= mean;
    return values;
  }

 private:
  Index rows_;
  Index columns_;
};

}  // namespace les::data
