#include "les/farm/memory.hpp"

#include "support/catch.hpp"
#include "support/folder.hpp"

namespace les::farm {

TEST_CASE("the tightest control group on the way up sets the headroom") {
  const test::TemporaryFolder top;
  top.write("v2", "0::/job/step\n");
  top.write("job/step/memory.max", "max\n");
  top.write("job/memory.max", "5000\n");
  top.write("job/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\n");
  CHECK(cgroup_headroom(top.path("v2"), top.path(".")) == 4000);

  top.write("v1", "5:cpu,cpuacct:/job\n4:memory:/not/visible\n");
  top.write("memory/memory.limit_in_bytes", "9000\n");
  top.write("memory/memory.stat", "rss 1\ntotal_rss 2000\n");
  CHECK(cgroup_headroom(top.path("v1"), top.path(".")) == 7000);
  CHECK(cgroup_headroom(top.path("absent"), top.path(".")) == kUnlimited);
}

}  // namespace les::farm
