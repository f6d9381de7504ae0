#include "les/parallel/team.hpp"

#include <algorithm>
#include <climits>
#include <limits>
#include <new>
#include <numeric>

#include "les/parallel/error.hpp"

namespace les::parallel {
namespace {

std::vector<Agreed> all_agreed(const std::vector<double>& values) {
  std::vector<Agreed> agreed(values.size());
  std::ranges::transform(values, agreed.begin(), Agreed::given<double>);
  return agreed;
}

}  // namespace

Traffic& traffic() {
  static Traffic counts;
  return counts;
}

Team::Team(std::shared_ptr<const MPI_Comm> comm) : comm_(std::move(comm)) {
  MPI_Comm_rank(*comm_, &rank_);
  MPI_Comm_size(*comm_, &size_);
}

Team Team::world() {
  return Team(std::make_shared<MPI_Comm>(MPI_COMM_WORLD));
}

Team Team::self() {
  return Team(std::make_shared<MPI_Comm>(MPI_COMM_SELF));
}

Team Team::adopt(MPI_Comm comm) {
  return Team(std::shared_ptr<MPI_Comm>(new MPI_Comm(comm), [](MPI_Comm* owned) {
    MPI_Comm_free(owned);
    delete owned;
  }));
}

Team Team::split(int team_size) const {
  MPI_Comm part = MPI_COMM_NULL;
  ++traffic().collectives;
  MPI_Comm_split(comm(), rank_ / team_size, rank_, &part);
  return adopt(part);
}

Team Team::node() const {
  MPI_Comm part = MPI_COMM_NULL;
  ++traffic().collectives;
  MPI_Comm_split_type(comm(), MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part);
  return adopt(part);
}

void Team::reduce(void* values, Index count, MPI_Datatype type, MPI_Op operation) const {
  int item_bytes = 0;
  MPI_Type_size(type, &item_bytes);
  ++traffic().allreduces;
  ++traffic().collectives;
  traffic().bytes += count * item_bytes;
  if (size_ == 1) return;
  for (Index done = 0; done < count; done += INT_MAX) {
    const auto piece = static_cast<int>(std::min<Index>(count - done, INT_MAX));
    MPI_Allreduce(MPI_IN_PLACE, static_cast<char*>(values) + done * item_bytes, piece, type, operation,
                  comm());
  }
}

void Team::sum(std::span<double> values) const {
  reduce(values.data(), std::ssize(values), MPI_DOUBLE, MPI_SUM);
}

void Team::sum(std::span<float> values) const {
  reduce(values.data(), std::ssize(values), MPI_FLOAT, MPI_SUM);
}

Agreed Team::sum(double value) const {
  return sums(value)[0];
}

std::vector<Agreed> Team::sum_each(std::vector<double> values) const {
  sum(values);
  return all_agreed(values);
}

Index Team::sum(Index value) const {
  reduce(&value, 1, MPI_INT64_T, MPI_SUM);
  return value;
}

void Team::max(std::span<double> values) const {
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, std::numeric_limits<double>::infinity());
  reduce(values.data(), std::ssize(values), MPI_DOUBLE, MPI_MAX);
}

Agreed Team::max(double value) const {
  max({&value, 1});
  return Agreed::given(value);
}

Agreed Team::of_root(double value) const {
  broadcast_bytes(&value, sizeof value, 0);
  return Agreed::given(value);
}

std::vector<Agreed> Team::of_root(std::vector<double> values) const {
  broadcast_bytes(values.data(), std::ssize(values) * Index{sizeof(double)}, 0);
  return all_agreed(values);
}

bool Team::any(bool flag) const {
  return sum(Index{flag ? 1 : 0}) > 0;
}

void Team::barrier() const {
  ++traffic().collectives;
  MPI_Barrier(comm());
}

void Team::broadcast_bytes(void* bytes, Index count, int root) const {
  if (count == 0) return;
  ++traffic().collectives;
  if (rank_ == root) traffic().bytes += count;
  if (size_ == 1) return;
  for (Index done = 0; done < count; done += INT_MAX) {
    const auto piece = static_cast<int>(std::min<Index>(count - done, INT_MAX));
    MPI_Bcast(static_cast<char*>(bytes) + done, piece, MPI_BYTE, root, comm());
  }
}

void Team::collect_items(const void* mine, Index count, int item_bytes, bool everywhere,
                         const std::function<void*(Index)>& allocate) const {
  traffic().bytes += count * item_bytes;
  ++traffic().collectives;  // for the counts; the items follow if there are any
  if (size_ == 1) {
    if (count == 0) return;
    ++traffic().collectives;
    std::memcpy(allocate(count), mine, count * item_bytes);
    return;
  }
  std::vector<Index> wide_counts(size_);
  MPI_Allgather(&count, 1, MPI_INT64_T, wide_counts.data(), 1, MPI_INT64_T, comm());
  const Index total = std::accumulate(wide_counts.begin(), wide_counts.end(), Index{0});
  if (total == 0) return;
  ++traffic().collectives;
  if (total > INT_MAX) throw Error(ExitStatus::kFailed, "a message has more items than MPI can count");
  const std::vector<int> counts(wide_counts.begin(), wide_counts.end());
  std::vector<int> offsets(size_);
  std::exclusive_scan(counts.begin(), counts.end(), offsets.begin(), 0);
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(item_bytes, MPI_BYTE, &item);
  MPI_Type_commit(&item);
  void* all = everywhere || is_root() ? allocate(total) : nullptr;
  if (everywhere) {
    MPI_Allgatherv(mine, counts[rank_], item, all, counts.data(), offsets.data(), item, comm());
  } else {
    MPI_Gatherv(mine, counts[rank_], item, all, counts.data(), offsets.data(), item, 0, comm());
  }
  MPI_Type_free(&item);
}

void Team::agree(const std::function<void()>& work) const {
  auto status = ExitStatus::kFailed;
  std::string message;
  int first_failed = rank_;
  try {
    work();
    first_failed = size_;
  } catch (const Error& error) {
    status = error.status();
    message = error.what();
  } catch (const std::bad_alloc&) {
    message = "out of memory; ask for more memory, or share the fit among more ranks with --ranks-per-fit";
  } catch (const std::exception& error) {
    message = error.what();
  }
  reduce(&first_failed, 1, MPI_INT, MPI_MIN);
  if (first_failed == size_) return;
  broadcast_bytes(&status, sizeof status, first_failed);
  broadcast(message, first_failed);
  if (status == ExitStatus::kBadInput) throw InputError(message);
  throw Error(status, message);
}

}  // namespace les::parallel
