#include "les/study/farm.hpp"

#include <chrono>
#include <optional>
#include <utility>

#include "les/study/share.hpp"
#include "link.hpp"

namespace les::study {
namespace {

/// One team's side of the task that it is running.
class FarmTask final : public parallel::Task {
 public:
  /// `link` is null except on the team's root.
  FarmTask(const parallel::Team& team, Link* link, Order order)
      : team_(team), link_(link), partial_(std::move(order.partial)) {
    report_.task = order.task;
  }

  [[nodiscard]] const std::string& partial() const override { return partial_; }

  // Only the newest matters, so it waits for the next report and a short task never writes one.
  void save_partial(const std::string& record) override {
    if (link_ != nullptr) report_.record = record;
  }

  void advance(double fraction) override {
    int stop = stop_requested() || (link_ != nullptr && keep_in_touch(fraction)) ? 1 : 0;
    // Not Team::any, which would count this among the solver's messages.
    if (team_.size() > 1) MPI_Allreduce(MPI_IN_PLACE, &stop, 1, MPI_INT, MPI_MAX, team_.comm());
    if (stop != 0) throw interruption();
  }

  Report finished(std::string record) {
    report_.state = Report::State::kFinished;
    report_.record = std::move(record);
    return std::move(report_);
  }

  Report stopped(const Error& reason) {
    report_.state = Report::State::kStopped;
    report_.status = reason.status();
    report_.message = reason.what();
    return std::move(report_);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::microseconds kPollInterval{100};
  static constexpr std::chrono::milliseconds kReportInterval{400};

  bool keep_in_touch(double fraction) {
    const auto now = Clock::now();
    if (now < next_poll_) return false;
    next_poll_ = now + kPollInterval;
    report_.fraction = fraction;
    if (now >= next_report_ && link_->post(report_)) {
      report_.record.clear();
      next_report_ = Clock::now() + kReportInterval;
    }
    return link_->poll();
  }

  const parallel::Team& team_;
  Link* link_;
  std::string partial_;
  Report report_;
  Clock::time_point next_poll_;
  Clock::time_point next_report_ = Clock::now() + kReportInterval;
};

Report run_order(const parallel::Team& team, const FailureWatch& watch, Link* link, Order order,
                 const Farm::Work& work) {
  const Index index = order.task;
  FarmTask task(team, link, std::move(order));
  try {
    task.advance(0);
    return task.finished(work(index, task));
  } catch (...) {
    return task.stopped(watch.settle(std::current_exception()));
  }
}

}  // namespace

Farm::Farm(const parallel::Team& world, parallel::Team team, Checkpoints* checkpoints, ShowProgress show)
    : world_(world.split(world.size())),
      team_(std::move(team)),
      watch_(team_),
      checkpoints_(checkpoints),
      show_(std::move(show)) {}

std::vector<std::string> Farm::run(const std::string& stage, Index count, const Work& work) {
  std::optional<Ledger> ledger;
  std::unique_ptr<Link> link;
  if (world_.is_root()) {
    link = make_hub(world_, team_.size(), ledger.emplace(stage, count, checkpoints_), show_);
  } else if (team_.is_root()) {
    link = make_spoke(world_);
  }

  Order order = link ? link->first_order() : Order();
  share(team_, order);
  while (order.task != Order::kNone) {
    Report report = run_order(team_, watch_, link.get(), std::move(order), work);
    order = link ? link->next_order(std::move(report)) : Order();
    share(team_, order);
  }
  if (link) link->close();

  StageResult result = ledger ? ledger->close() : StageResult();
  share(world_, result);
  if (result.status == ExitStatus::kBadInput) throw InputError(result.message);
  if (result.status != ExitStatus::kDone) throw Error(result.status, result.message);
  return std::move(result.records);
}

}  // namespace les::study
