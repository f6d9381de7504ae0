#include "les/farm/tasks.hpp"

namespace les::farm {
namespace {

class InlineTask final : public Task {
 public:
  explicit InlineTask(std::function<void(double)> report) : report_(std::move(report)) {}
  [[nodiscard]] const std::string& partial() const override { return nothing_; }
  void save_partial(const std::string& /*record*/) override {}
  void advance(double fraction) override { report_(fraction); }

 private:
  std::function<void(double)> report_;
  std::string nothing_;
};

}  // namespace

std::vector<std::string> InlineRunner::run(const std::string& /*stage*/, Index count, const Work& work) {
  std::vector<std::string> records;
  for (Index index = 0; index < count; ++index) {
    InlineTask task([&](double fraction) {
      if (on_advance_) on_advance_((static_cast<double>(index) + fraction) / static_cast<double>(count));
    });
    records.push_back(work(index, task));
    team_.broadcast(records.back());
  }
  return records;
}

}  // namespace les::farm
