#include "les/data/dataset.hpp"

#include <iterator>

#include "les/data/spread.hpp"

namespace les::data {

std::vector<double> RowData::shares(std::span<const Index> rows) const {
  std::vector<double> result(rows.size());
  double largest = 0;
  for (const Index i : rows) largest = std::max(largest, weight(i));
  if (largest == 0) return result;
  const double unit = power_of_two_near(largest);  // or the total could overflow
  double total = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) total += result[i] = weight(rows[i]) / unit;
  for (double& share : result) share /= total;
  return result;
}

std::vector<Index> RowData::with_weight(std::span<const Index> rows) const {
  std::vector<Index> kept;
  std::ranges::copy_if(rows, std::back_inserter(kept), [&](Index i) { return weight(i) > 0; });
  return kept;
}

}  // namespace les::data
