#include "ledger.hpp"

#include <algorithm>
#include <utility>

namespace les::farm {

Ledger::Ledger(std::string stage, Index count, Checkpoints* checkpoints, StopRule* stop_rule)
    : stage_(std::move(stage)), checkpoints_(checkpoints), stop_rule_(stop_rule), finished_(count) {
  result_.records.resize(count);
  if (checkpoints_ == nullptr) return;
  for (SavedTask& entry : checkpoints_->take(stage_)) {
    if (entry.task >= 0 && entry.task < count && !finished_[entry.task]) keep(std::move(entry));
  }
}

void Ledger::keep(SavedTask entry) {
  result_.records[entry.task] = std::move(entry.record);
  finished_[entry.task] = entry.finished;
  if (entry.finished) ++n_finished_;
}

Order Ledger::next_order() {
  heed_signals();
  while (next_ < std::ssize(finished_) && finished_[next_]) ++next_;
  if (stopping() || next_ == std::ssize(finished_)) return {};
  const Index task = next_++;
  running_[task] = 0;
  return {task, std::exchange(result_.records[task], {})};
}

void Ledger::enter(Report report) {
  if (report.state == Report::State::kRunning) {
    running_[report.task] = std::max(running_[report.task], report.fraction);
  } else {
    running_.erase(report.task);
  }
  if (report.state == Report::State::kStopped) stop({report.status, report.message});
  if (stop_rule_ != nullptr) stop_rule_->hear(report.signal);

  SavedTask entry{stage_, report.task, report.state == Report::State::kFinished, std::move(report.record)};
  if (!entry.finished && entry.record.empty()) return;
  if (checkpoints_ != nullptr) save(entry);
  if (entry.finished) keep(std::move(entry));
}

void Ledger::save(const SavedTask& entry) {
  try {
    checkpoints_->append(entry);
    if (stop_rule_ != nullptr) stop_rule_->note_new_work_saved();
  } catch (const Error& error) {
    stop(error);
  }
}

void Ledger::heed_signals() {
  if (!stopping() && stop_rule_ != nullptr && stop_rule_->says_stop()) stop(interruption());
}

void Ledger::stop(const Error& reason) {
  if (stopping() && result_.status != ExitStatus::kInterrupted) return;
  result_.status = reason.status();
  result_.message = reason.what();
}

Progress Ledger::progress() const {
  auto done = static_cast<double>(n_finished_);
  for (const auto& [task, fraction] : running_) done += fraction;
  const Index count = std::ssize(finished_);
  return {stage_, count, n_finished_, count == 0 ? 1 : done / static_cast<double>(count)};
}

StageResult Ledger::close() {
  if (n_finished_ == std::ssize(finished_)) return {ExitStatus::kDone, {}, std::move(result_.records)};
  if (result_.status == ExitStatus::kInterrupted && stop_rule_ != nullptr) stop(stop_rule_->verdict());
  return {result_.status, result_.message, {}};
}

}  // namespace les::farm
