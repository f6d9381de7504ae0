#include "les/farm/memory.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>

namespace les::farm {
namespace {

constexpr Index kKibibyte = 1024;

std::optional<Index> leading_number(const char* text) {
  if (text == nullptr) return std::nullopt;
  char* end = nullptr;
  const Index value = std::strtoll(text, &end, 10);
  return end == text ? std::nullopt : std::optional(value);
}

/// The number on the first line that starts with `key`.
std::optional<Index> number_in_file(const std::filesystem::path& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(key)) return leading_number(line.c_str() + key.size());
  }
  return std::nullopt;
}

Index own_bytes(const std::string& key) {
  return number_in_file("/proc/self/status", key).value_or(0) * kKibibyte;
}

// Every ancestor's limit binds too. In a container only the top of the path may be visible.
Index headroom_up_from(const std::filesystem::path& top, std::filesystem::path group, const char* limit_file,
                       const char* usage_key) {
  Index headroom = kUnlimited;
  for (;; group = group.parent_path()) {
    if (const auto limit = number_in_file(top / group / limit_file)) {
      const Index used = number_in_file(top / group / "memory.stat", usage_key).value_or(0);
      headroom = std::min(headroom, *limit - used);
    }
    if (group.empty()) return headroom;
  }
}

Index slurm_grant() {
  const auto variable = [](const char* name) { return leading_number(std::getenv(name)).value_or(0); };
  Index megabytes = variable("SLURM_MEM_PER_NODE");
  if (megabytes <= 0) megabytes = variable("SLURM_MEM_PER_CPU") * variable("SLURM_CPUS_ON_NODE");
  return megabytes > 0 ? megabytes * kKibibyte * kKibibyte : kUnlimited;
}

Index ulimit_headroom(decltype(RLIMIT_AS) resource, const std::string& usage_key) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur >= static_cast<rlim_t>(kUnlimited))
    return kUnlimited;
  return static_cast<Index>(limit.rlim_cur) - own_bytes(usage_key);
}

MemoryBudget local_budget(int ranks_per_node) {
  MemoryBudget budget;
  budget.ranks_per_node = ranks_per_node;
  const auto consider = [&](Index bytes, Index held, const char* source, bool per_process) {
    if (bytes > kUnlimited / 2) return;
    const Index mine = std::max<Index>(0, (per_process ? bytes : bytes / ranks_per_node) + held);
    if (mine < budget.per_rank) budget = {mine, source, per_process, ranks_per_node};
  };
  const Index anonymous = own_bytes("RssAnon:");
  if (const auto available = number_in_file("/proc/meminfo", "MemAvailable:")) {
    consider(*available * kKibibyte, anonymous, "the node's free memory", false);
  }
  consider(cgroup_headroom("/proc/self/cgroup", "/sys/fs/cgroup"), anonymous, "the cgroup's limit", false);
  consider(slurm_grant(), 0, "the memory that Slurm granted", false);
  consider(ulimit_headroom(RLIMIT_AS, "VmSize:"), own_bytes("VmRSS:"), "ulimit -v", true);
  consider(ulimit_headroom(RLIMIT_DATA, "VmData:"), anonymous, "ulimit -d", true);
  return budget;
}

}  // namespace

Index cgroup_headroom(const std::string& membership, const std::string& mount) {
  Index headroom = kUnlimited;
  std::ifstream file(membership);
  for (std::string line; std::getline(file, line);) {  // ID:CONTROLLERS:PATH
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    const auto group = std::filesystem::path(line.substr(second + 1)).relative_path();
    const std::filesystem::path top(mount);
    if (controllers.empty()) {
      headroom = std::min(headroom, headroom_up_from(top, group, "memory.max", "anon "));
    } else if (controllers.find("memory") != std::string::npos) {
      headroom = std::min(headroom,
                          headroom_up_from(top / controllers, group, "memory.limit_in_bytes", "total_rss "));
    }
  }
  return headroom;
}

MemoryBudget memory_budget(const parallel::Team& world) {
  MemoryBudget budget = local_budget(world.node().size());
  const std::vector<Index> all = world.all_gather(std::vector{budget.per_rank});
  world.share(budget, static_cast<int>(std::ranges::min_element(all) - all.begin()));
  return budget;
}

}  // namespace les::farm
