#include "les/farm/memory.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support/catch.hpp"

namespace les::farm {

TEST_CASE("The tightest control group on the way up sets the headroom") {
  const auto top = std::filesystem::temp_directory_path() / ("les-cgroup-" + std::to_string(getpid()));
  const auto put = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((top / name).parent_path());
    std::ofstream(top / name) << text;
  };
  put("v2", "0::/job/step\n");
  put("job/step/memory.max", "max\n");
  put("job/memory.max", "5000\n");
  put("job/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\n");
  CHECK(cgroup_headroom(top / "v2", top) == 4000);

  put("v1", "5:cpu,cpuacct:/job\n4:memory:/not/visible\n");
  put("memory/memory.limit_in_bytes", "9000\n");
  put("memory/memory.stat", "rss 1\ntotal_rss 2000\n");
  CHECK(cgroup_headroom(top / "v1", top) == 7000);
  CHECK(cgroup_headroom(top / "absent", top) == kUnlimited);
  std::filesystem::remove_all(top);
}

}  // namespace les::farm
