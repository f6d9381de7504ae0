#include "les/files/output_file.hpp"

#include <sys/resource.h>

#include <filesystem>

#include "input/files.hpp"
#include "input/matrix_file.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("an output is replaced whole or not at all, and is never an input") {
  const Folder folder;
  const std::string output = folder.write("old.h5", "old");
  std::filesystem::create_symlink(output, folder.path("link"));
  std::filesystem::create_hard_link(output, folder.path("twin"));
  for (const char* alias : {"link", "twin"}) {
    CHECK_MENTIONS(refusal_of([&] { files::check_output(folder.path(alias), {output}); }),
                   "it is the input file");
  }
  CHECK_MENTIONS(refusal_of([&] { files::check_output(folder.path("no/such.h5"), {}); }),
                 "directory does not exist");

  const ReadOptions options = MatrixFile().write(folder);
  rlimit unlimited{};
  getrlimit(RLIMIT_FSIZE, &unlimited);
  for (const rlim_t room : {100, 100'000, 150 * 3100 * 8 + 3000}) {
    const rlimit full_disk{room, unlimited.rlim_max};
    setrlimit(RLIMIT_FSIZE, &full_disk);
    const std::string message = refusal_of<Error>([&] { import_dataset(options, output, {}); });
    setrlimit(RLIMIT_FSIZE, &unlimited);
    CHECK_MENTIONS(message, "could not be written (File too large)");
    CHECK(bytes_of(output) == "old");
    CHECK(folder.count() == 4);
  }
  import_dataset(options, folder.path("link"), {});
  CHECK(holds(load(Folder::options_for(output)), entry_at));
}

}  // namespace les::input::testing
