#pragma once

#include <mpi.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "les/parallel/agreed.hpp"
#include "les/parallel/bytes.hpp"
#include "les/parallel/index.hpp"

namespace les {
using parallel::Agreed;
}  // namespace les

namespace les::parallel {

/// What this rank has sent since the program began. A team of one counts too.
struct Traffic {
  Index allreduces = 0;   ///< a team's own, and two for each Krylov iteration
  Index collectives = 0;  ///< those, and every broadcast, gather, scatter and barrier, PETSc's too
  Index bytes = 0;
};
Traffic& traffic();

/// Ranks that work together. Copies share the communicator. Every call but the accessors is collective.
class Team {
 public:
  static Team world();
  static Team self();
  /// Teams of `team_size` consecutive ranks; returns this rank's. The last may be smaller.
  [[nodiscard]] Team split(int team_size) const;
  /// The ranks that share this rank's memory.
  [[nodiscard]] Team node() const;

  [[nodiscard]] MPI_Comm comm() const { return *comm_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }

  void sum(std::span<double> values) const;
  void sum(std::span<float> values) const;
  [[nodiscard]] Agreed sum(double value) const;
  /// Several sums in one message.
  template <class... Number>
  [[nodiscard]] std::array<Agreed, sizeof...(Number)> sums(Number... mine) const {
    std::array<double, sizeof...(Number)> values{static_cast<double>(mine)...};
    sum(values);
    std::array<Agreed, sizeof...(Number)> totals;
    for (std::size_t i = 0; i < values.size(); ++i) totals[i] = Agreed::given(values[i]);
    return totals;
  }
  [[nodiscard]] std::vector<Agreed> sum_each(std::vector<double> values) const;
  [[nodiscard]] Index sum(Index value) const;
  /// NaN counts as infinite, since MPI would keep it on some ranks and lose it on others.
  void max(std::span<double> values) const;
  [[nodiscard]] Agreed max(double value) const;
  /// The root's version of a number that every rank has worked out for itself.
  [[nodiscard]] Agreed of_root(double value) const;
  /// Every rank must give as many.
  [[nodiscard]] std::vector<Agreed> of_root(std::vector<double> values) const;
  [[nodiscard]] bool any(bool flag) const;
  void barrier() const;

  /// Not collective. Lets such a number ride in a sum: the root's version counts, and no other.
  [[nodiscard]] double once(double value) const { return is_root() ? value : 0; }

  /// Every rank's values, in rank order, on every rank.
  template <class T>
  [[nodiscard]] std::vector<T> all_gather(const std::vector<T>& mine) const {
    return collect(mine, true);
  }
  /// The same on the root alone; empty elsewhere.
  template <class T>
  [[nodiscard]] std::vector<T> gather(const std::vector<T>& mine) const {
    return collect(mine, false);
  }

  /// Resizes a vector or string to the root's, and copies it.
  template <class Container>
  void broadcast(Container& values, int root = 0) const {
    auto count = static_cast<Index>(values.size());
    broadcast_bytes(&count, sizeof count, root);
    values.resize(count);
    broadcast_bytes(values.data(), count * static_cast<Index>(sizeof(values[0])), root);
  }
  void broadcast_bytes(void* bytes, Index count, int root) const;

  /// Gives every rank the root's version of anything that can be packed.
  template <class T>
  void share(T& value, int root = 0) const {
    if (size_ == 1) {
      traffic().collectives += 2;  // as a larger team sends the length, then the bytes
      return;
    }
    std::string bytes = rank_ == root ? pack(value) : std::string();
    broadcast(bytes, root);
    if (rank_ != root) value = unpack<T>(bytes);
  }

  /// Runs `work`, which must not communicate. If it throws on any rank, every rank throws the same Error:
  /// that of the lowest such rank.
  void agree(const std::function<void()>& work) const;
  /// Calls `make` on the root alone, and gives its value, or its error, to every rank.
  template <class Make>
  auto from_root(const Make& make) const {
    decltype(make()) value{};
    agree([&] {
      if (is_root()) value = make();
    });
    share(value);
    return value;
  }

 private:
  explicit Team(std::shared_ptr<const MPI_Comm> comm);
  static Team adopt(MPI_Comm comm);
  void reduce(void* values, Index count, MPI_Datatype type, MPI_Op operation) const;
  void collect_items(const void* mine, Index count, int item_bytes, bool everywhere,
                     const std::function<void*(Index)>& allocate) const;

  template <class T>
  [[nodiscard]] std::vector<T> collect(const std::vector<T>& mine, bool everywhere) const {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<T> all;
    collect_items(mine.data(), std::ssize(mine), sizeof(T), everywhere, [&](Index total) -> void* {
      all.resize(total);
      return all.data();
    });
    return all;
  }

  std::shared_ptr<const MPI_Comm> comm_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace les::parallel
