#pragma once

#include "les/parallel/bytes.hpp"
#include "les/parallel/team.hpp"

namespace les::study {

/// Gives every rank the value that rank `root` has. Collective.
template <class T>
void share(const parallel::Team& team, T& value, int root = 0) {
  team.share(value, root);
}

/// Calls `make` on the root alone, and gives its value, or its error, to every rank. Collective.
template <class Make>
auto from_root(const parallel::Team& team, const Make& make) {
  decltype(make()) value{};
  team.agree([&] {
    if (team.is_root()) value = make();
  });
  share(team, value);
  return value;
}

}  // namespace les::study
