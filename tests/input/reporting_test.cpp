// What a reader tells its caller on the way: the shape of the data, and its progress.

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "input/files.hpp"
#include "input/plink_files.hpp"
#include "les/files/hdf5.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("the shape tells what each store takes, in a holdout set too") {
  const Folder folder;
  const auto shape_of = [](ReadOptions options) {
    options.holdout_path = options.path;
    DataShape found;
    read_dataset(parallel::Team::self(), options,
                 [&](const DataShape& shape) {
                   found = shape;
                   return parallel::Team::self();
                 },
                 {});
    return found;
  };
  const DataShape packed = shape_of(five_samples(folder));
  CHECK(packed.footprint.held + packed.footprint.screen == 0.25);
  CHECK(packed.holdout_column_bytes == 2);

  hdf5::File file = hdf5::File::create(folder.path("sparse.h5"), "");
  file.write("/y", std::vector<double>{1, 2, 3, 4});
  file.write("/X/data", std::vector<float>{5, 6});
  file.write("/X/indices", std::vector<int>{0, 3});
  file.write("/X/indptr", std::vector<int>{0, 1, 1, 2, 2});
  file.set_attribute("encoding-type", std::string("csr_matrix"), "/X");
  file.set_shape_attribute("shape", {4, 8}, "/X");
  file.close();
  const DataShape sparse = shape_of(Folder::options_for(folder.path("sparse.h5")));
  CHECK(sparse.footprint.held + sparse.footprint.screen == 0.5);
  CHECK(sparse.holdout_column_bytes == 2);
}

TEST_CASE("each pass over a large file shows progress that rises to its end") {
  const Folder folder;
  std::string table = "y,a\n";
  for (int row = 0; row < 50'000; ++row) table += fmt::format("{}.5,{}\n", row, row % 7);
  const ReadOptions options = folder.data(table);
  std::map<std::string, std::vector<double>> shown;
  import_dataset(options, folder.path("imported.h5"),
                 {.progress = [&](const std::string& stage, double done) { shown[stage].push_back(done); }});
  CHECK(shown["scanning " + options.path].size() > 3);
  CHECK(shown.contains("reading " + options.path));
  for (const auto& [stage, fractions] : shown)
    CHECK((std::ranges::is_sorted(fractions) && fractions.back() == 1));
}

}  // namespace les::input::testing
