#include "les/data/subjects.hpp"

#include <numeric>

namespace les::data {

Subjects::Subjects(const RowData& data, std::span<const Index> rows) {
  constexpr Index kUnseen = -1;
  std::vector<Index> number_of(data.subjects.size(), kUnseen);
  std::vector<Index> numbers;
  numbers.reserve(rows.size());
  Index count = 0;
  for (const Index row : rows) {
    Index own = kUnseen;
    Index& number = data.subjects.empty() ? own : number_of[static_cast<Index>(data.subjects[row])];
    if (number == kUnseen) number = count++;
    numbers.push_back(number);
  }
  positions_ = Lists::from_labels(numbers, count);
}

std::vector<Index> Subjects::shuffled(Random& random) const {
  std::vector<Index> order(size());
  std::iota(order.begin(), order.end(), 0);
  random.shuffle(order);
  return order;
}

}  // namespace les::data
