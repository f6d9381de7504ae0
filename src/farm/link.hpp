#pragma once

#include <memory>

#include "ledger.hpp"

namespace les::farm {

/// Joins a team's root to the ledger on the first rank, for one stage.
///
/// It uses plain messages, not MPI's one-sided calls: Open MPI as Debian ships it cannot make a window over
/// TCP. A team that asks for a task therefore waits until the first rank ends its current fit.
class Link {
 public:
  virtual ~Link() = default;
  virtual Order first_order() = 0;
  /// Tells of a running task without waiting. False, with nothing sent, while the last is under way.
  virtual bool post(const Report& report) = 0;
  /// Tells of a task that has ended.
  virtual Order next_order(Report report) = 0;
  /// Moves messages along. True when the stage must stop.
  virtual bool poll() = 0;
  /// Once the orders have run out. The first rank waits here for all teams.
  virtual void close() = 0;
};

/// The first rank's link, which also answers the roots of the other teams.
std::unique_ptr<Link> make_hub(const parallel::Team& world, int team_size, Ledger& ledger, ShowProgress show);
/// Any other root's link.
std::unique_ptr<Link> make_spoke(const parallel::Team& world);

}  // namespace les::farm
