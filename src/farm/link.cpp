#include "link.hpp"

#include <chrono>
#include <climits>
#include <thread>
#include <utility>

#include "les/parallel/bytes.hpp"

namespace les::farm {
namespace {

constexpr int kHubRank = 0;
enum Tag : int { kOrderTag = 1, kReportTag, kStopTag };

int message_size(const std::string& bytes) {
  if (bytes.size() > INT_MAX) throw std::length_error("a task's record is too large for one message");
  return static_cast<int>(bytes.size());
}

template <class T>
void send_value(const T& value, int rank, Tag tag, MPI_Comm comm) {
  const std::string bytes = parallel::pack(value);
  MPI_Send(bytes.data(), message_size(bytes), MPI_BYTE, rank, tag, comm);
}

template <class T>
T receive_value(int rank, Tag tag, MPI_Comm comm) {
  MPI_Status status;
  MPI_Probe(rank, tag, comm, &status);
  int size = 0;
  MPI_Get_count(&status, MPI_BYTE, &size);
  std::string bytes(size, '\0');
  MPI_Recv(bytes.data(), size, MPI_BYTE, rank, tag, comm, MPI_STATUS_IGNORE);
  return parallel::unpack<T>(bytes);
}

class Hub final : public Link {
 public:
  Hub(const parallel::Team& world, int team_size, Ledger& ledger, ShowProgress show)
      : comm_(world.comm()), ledger_(ledger), show_(std::move(show)) {
    for (int rank = team_size; rank < world.size(); rank += team_size) spokes_.push_back(rank);
  }

  Order first_order() override {
    show_progress();
    Order mine = ledger_.next_order();
    for (const int rank : spokes_) send_value(ledger_.next_order(), rank, kOrderTag, comm_);
    return mine;
  }

  bool post(const Report& report) override {
    ledger_.enter(report);
    show_progress();
    return true;
  }

  Order next_order(Report report) override {
    ledger_.enter(std::move(report));
    show_progress();
    poll();
    return ledger_.next_order();
  }

  bool poll() override {
    while (!spokes_.empty() && answer_one()) show_progress();
    ledger_.heed_signals();
    if (ledger_.stopping()) send_stop();
    return ledger_.stopping();
  }

  void close() override {
    while (ledger_.tasks_running()) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
      poll();
    }
    send_stop();
  }

 private:
  bool answer_one() {
    int waiting = 0;
    MPI_Status status;
    // The first probe may only fetch a message that the second then finds.
    for (int attempt = 0; attempt < 2 && waiting == 0; ++attempt) {
      MPI_Iprobe(MPI_ANY_SOURCE, kReportTag, comm_, &waiting, &status);
    }
    if (waiting == 0) return false;
    auto report = receive_value<Report>(status.MPI_SOURCE, kReportTag, comm_);
    const bool wants_order = report.state != Report::State::kRunning;
    ledger_.enter(std::move(report));
    if (wants_order) send_value(ledger_.next_order(), status.MPI_SOURCE, kOrderTag, comm_);
    return true;
  }

  // Exactly one a stage, early or at its end, so that no message is left for the next stage to find.
  void send_stop() {
    if (std::exchange(stop_sent_, true)) return;
    for (const int rank : spokes_) MPI_Send(nullptr, 0, MPI_BYTE, rank, kStopTag, comm_);
  }

  void show_progress() const {
    if (show_) show_(ledger_.progress());
  }

  MPI_Comm comm_;
  Ledger& ledger_;
  ShowProgress show_;
  std::vector<int> spokes_;
  bool stop_sent_ = false;
};

class Spoke final : public Link {
 public:
  explicit Spoke(const parallel::Team& world) : comm_(world.comm()) {
    MPI_Irecv(nullptr, 0, MPI_BYTE, kHubRank, kStopTag, comm_, &stop_);
  }

  Order first_order() override { return receive_value<Order>(kHubRank, kOrderTag, comm_); }

  bool post(const Report& report) override {
    if (!is_complete(posting_)) return false;
    posted_ = parallel::pack(report);
    MPI_Isend(posted_.data(), message_size(posted_), MPI_BYTE, kHubRank, kReportTag, comm_, &posting_);
    return true;
  }

  Order next_order(Report report) override {
    MPI_Wait(&posting_, MPI_STATUS_IGNORE);
    send_value(report, kHubRank, kReportTag, comm_);
    return receive_value<Order>(kHubRank, kOrderTag, comm_);
  }

  bool poll() override { return is_complete(stop_); }
  void close() override { MPI_Wait(&stop_, MPI_STATUS_IGNORE); }

 private:
  static bool is_complete(MPI_Request& request) {
    int complete = 0;
    MPI_Test(&request, &complete, MPI_STATUS_IGNORE);
    return complete != 0;
  }

  MPI_Comm comm_;
  MPI_Request stop_ = MPI_REQUEST_NULL;
  MPI_Request posting_ = MPI_REQUEST_NULL;
  std::string posted_;
};

}  // namespace

std::unique_ptr<Link> make_hub(const parallel::Team& world, int team_size, Ledger& ledger,
                               ShowProgress show) {
  return std::make_unique<Hub>(world, team_size, ledger, std::move(show));
}

std::unique_ptr<Link> make_spoke(const parallel::Team& world) {
  return std::make_unique<Spoke>(world);
}

}  // namespace les::farm
