#include "les/farm/farm.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <optional>
#include <utility>

#include "link.hpp"

namespace les::farm {
namespace {

/// One team's side of the task that it is running.
class FarmTask final : public Task {
 public:
  /// `link` is null except on the team's root.
  FarmTask(const parallel::Team& team, Link* link, Order order)
      : team_(team), link_(link), partial_(std::move(order.partial)) {
    report_.task = order.task;
  }

  [[nodiscard]] const std::string& partial() const override { return partial_; }

  // Only the newest matters, so it waits for the next report and a short task never writes one.
  void save_partial(const std::string& record) override {
    if (link_ != nullptr && record != partial_) report_.record = record;
    advance(report_.fraction);  // or a record that is due would wait for one more fit
  }

  void advance(double fraction) override {
    report_.fraction = fraction;
    report_.signal = std::max(report_.signal, stop_signal());
    std::array news{static_cast<int>(report_.signal), link_ != nullptr && keep_in_touch() ? 1 : 0};
    // Not Team::max, which would count this among the solver's messages.
    if (team_.size() > 1) MPI_Allreduce(MPI_IN_PLACE, news.data(), 2, MPI_INT, MPI_MAX, team_.comm());
    const auto [signal, told_to_stop] = news;
    report_.signal = static_cast<StopSignal>(signal);
    // After SIGUSR1 the first rank decides, since it alone knows whether anything is saved.
    if (told_to_stop != 0 || report_.signal == StopSignal::kNow) throw interruption();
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

  bool keep_in_touch() {
    const auto now = Clock::now();
    const bool signalled = report_.signal != StopSignal::kNone;
    if (now < next_poll_ && !signalled) return false;
    next_poll_ = now + kPollInterval;
    const bool urgent = signalled && (!signal_posted_ || !report_.record.empty());
    if ((urgent || now >= next_report_) && link_->post(report_)) {
      report_.record.clear();
      signal_posted_ = signalled;
      next_report_ = Clock::now() + kReportInterval;
    }
    return link_->poll();
  }

  const parallel::Team& team_;
  Link* link_;
  std::string partial_;
  Report report_;
  bool signal_posted_ = false;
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

Farm::Farm(const parallel::Team& world, parallel::Team team, Checkpoints* checkpoints, ShowProgress show,
           StopRule* stop_rule)
    : world_(world.split(world.size())),
      team_(std::move(team)),
      watch_(team_),
      checkpoints_(checkpoints),
      show_(std::move(show)),
      stop_rule_(stop_rule) {}

std::vector<std::string> Farm::run(const std::string& stage, Index count, const Work& work) {
  std::optional<Ledger> ledger;
  std::unique_ptr<Link> link;
  if (world_.is_root()) {
    link = make_hub(world_, team_.size(), ledger.emplace(stage, count, checkpoints_, stop_rule_), show_);
  } else if (team_.is_root()) {
    link = make_spoke(world_);
  }

  Order order = link ? link->first_order() : Order();
  team_.share(order);
  while (order.task != Order::kNone) {
    Report report = run_order(team_, watch_, link.get(), std::move(order), work);
    order = link ? link->next_order(std::move(report)) : Order();
    team_.share(order);
  }
  if (link) link->close();

  StageResult result = ledger ? ledger->close() : StageResult();
  world_.share(result);
  if (result.status == ExitStatus::kBadInput) throw InputError(result.message);
  if (result.status != ExitStatus::kDone) throw Error(result.status, result.message);
  return std::move(result.records);
}

}  // namespace les::farm
