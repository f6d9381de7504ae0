#include <cmath>

#include "input/files.hpp"
#include "input/matrix_file.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("an HDF5 matrix reads the same in any type, orientation and chunking") {
  const Folder folder;
  const std::vector<std::pair<hid_t, data::Storage>> types{{H5T_IEEE_F64LE, data::Storage::kFloat64},
                                                           {H5T_IEEE_F32BE, data::Storage::kFloat32},
                                                           {H5T_STD_I8LE, data::Storage::kInt8},
                                                           {H5T_STD_U8LE, data::Storage::kInt8},
                                                           {H5T_STD_I32LE, data::Storage::kFloat64}};
  for (const auto& [type, storage] : types) {
    std::vector<std::uint64_t> fingerprints;
    for (const int form : {0, 1, 2, 3}) {
      MatrixFile file;
      file.type = type;
      file.samples_first = form % 2 == 0;
      if (form > 1) file.chunk = {33, 70};
      const LoadedData loaded = load(file.write(folder));
      CHECK(loaded.dataset.x->bytes() ==
            loaded.dataset.n_rows() * loaded.dataset.x->columns() * data::entry_bytes(storage));
      CHECK(holds(loaded, entry_at));
      fingerprints.push_back(loaded.fingerprint);
    }
    CHECK(fingerprints ==
          std::vector(4, load_alone(Folder::options_for(folder.path("data.h5"))).fingerprint));
  }
}

TEST_CASE("each of several teams holds all columns, under one fingerprint") {
  const Folder folder;
  const ReadOptions options = MatrixFile().write(folder);
  const parallel::Team pair = parallel::Team::world().split(2);
  const LoadedData loaded = read_dataset(parallel::Team::world(), options,
                                         [&](const DataShape&) -> const parallel::Team& { return pair; }, {});
  CHECK(pair.sum(loaded.dataset.x->columns()) == loaded.dataset.n_features());
  CHECK(holds(loaded, entry_at));
  CHECK(loaded.fingerprint == load_alone(options).fingerprint);
}

TEST_CASE("the fingerprint sees one changed value, and two swapped rows") {
  const Folder folder;
  MatrixFile file;
  file.p = 40;
  const std::uint64_t original = load(file.write(folder)).fingerprint;
  file.entry = [](Index i, Index j) {
    return i == 77 && j == 39 ? std::nextafter(entry_at(i, j), 1e3) : entry_at(i, j);
  };
  CHECK(load(file.write(folder)).fingerprint != original);
  file.entry = [](Index i, Index j) { return entry_at(i < 2 ? 1 - i : i, j); };
  CHECK(load(file.write(folder)).fingerprint != original);
}

TEST_CASE("a NaN on any rank is refused, dropped or marked on all") {
  const Folder folder;
  MatrixFile file;
  file.type = GENERATE(true, false) ? H5T_IEEE_F64LE : H5T_IEEE_F32LE;
  file.entry = [](Index i, Index j) {
    return (i == 70 || i == 149) && j == 3099 ? std::nan("") : entry_at(i, j);
  };
  ReadOptions options = file.write(folder);
  CHECK_MENTIONS(refusal(options), "row 71, column 3100");
  for (const Missing rule : {Missing::kDrop, Missing::kMean}) {
    options.missing = rule;
    const LoadedData loaded = load(options);
    CHECK(loaded.dataset.n_rows() == (rule == Missing::kDrop ? 148 : 150));
    CHECK(holds(loaded, file.entry));
  }
  file.entry = [](Index i, Index j) { return i == 3 && j == 5 ? -HUGE_VAL : 1.0; };
  options.path = file.write(folder).path;
  CHECK_MENTIONS(refusal(options), "is infinite");
}

TEST_CASE("a column of an unnamed matrix can be a covariate, and a square one needs its layout") {
  const Folder folder;
  MatrixFile file;
  file.n = 3;
  file.p = 4;
  ReadOptions options = file.write(folder);
  options.unpenalized = {"x2"};
  options.drop = {"X4"};
  const data::Dataset dataset = load(options).dataset;
  CHECK(groups_of(dataset) == Strings{"9: x1", "10: x3"});
  CHECK(dataset.covariates == Columns{{entry_at(0, 1), entry_at(1, 1), entry_at(2, 1)}});
  file.n = 4;
  CHECK_MENTIONS(refusal(file.write(folder)), "`layout`");
  const std::string whole = bytes_of(options.path);
  CHECK_MENTIONS(refusal(Folder::options_for(folder.write("cut.h5", whole.substr(0, whole.size() - 9)))),
                 "truncated");
}

}  // namespace les::input::testing
