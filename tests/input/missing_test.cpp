
#include "input/files.hpp"
#include "support/catch.hpp"

namespace les::input::testing {

TEST_CASE("--na adds codes for a missing value, in any spelling of a number") {
  const Folder folder;
  ReadOptions options = folder.data("y,a,f\n1,-999.0,u\n2,refused,v\n3,4,refused\n-999,5,u\n");
  options.missing_codes = {"-999", "refused"};
  options.missing = Missing::kMean;
  const LoadedData loaded = load(options);
  CHECK(columns_of(loaded.dataset) == Columns{{kImputed, kImputed, 4}, {0, 1, kImputed}});
  CHECK(loaded.dataset.x->bytes() ==
        loaded.dataset.n_rows() * loaded.dataset.x->columns() * data::entry_bytes(data::Storage::kInt8));
}

TEST_CASE("imputing and dropping say how much and where, alike on any ranks and in an import") {
  const Folder folder;
  ReadOptions options =
      folder.data("y,a,f,b,c,z\n1,,u,1,1,\n2,1,,2,,\n3,2,,,3,\n4,3,v,4,4,\n5,4,w,5,5,1\n6,5,u,6,6,2\n");
  const std::string worst =
      "'z' misses 4, 'f' misses 2, 'a' misses 1, and no more than that in 2 other columns";
  for (const Missing rule : {Missing::kMean, Missing::kDrop}) {
    options.missing = rule;
    std::string notes;
    load(options, &notes);
    CHECK_MENTIONS(notes, worst);
    CHECK_MENTIONS(notes, rule == Missing::kDrop ? "warning: dropped 4 rows" : "warning: 'z' is 66% missing");
    CHECK_MENTIONS(notes, rule == Missing::kDrop ? "which leaves 2" : "9 missing values in 5 columns");
    std::string imported;
    import_dataset(options, folder.path("imported.h5"), recorder(imported));
    CHECK_MENTIONS(imported, worst);
  }
}

}  // namespace les::input::testing
