#include <sys/resource.h>

#include <cmath>
#include <sstream>

#include "input/files.hpp"
#include "les/files/hdf5.hpp"
#include "les/files/output_file.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

using namespace std::string_literals;

double entry_at(Index row, Index column) {
  return static_cast<double>((row * 31 + column * 17 + row * column) % 101);
}

/// Large enough for several tiles each way. Groups interleave, so that ranks' columns do.
struct MatrixFile {
  Index n = 150;
  Index p = 3100;
  hid_t type = H5T_IEEE_F64LE;
  bool samples_first = true;
  std::vector<hsize_t> chunk;
  std::function<double(Index, Index)> entry = entry_at;

  [[nodiscard]] ReadOptions write(const Folder& folder) const {
    hdf5::File file = hdf5::File::create(folder.path("data.h5"), "data.h5");
    std::vector<double> values(n * p);
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < p; ++j) values[samples_first ? i * p + j : j * n + i] = entry(i, j);
    }
    const std::vector<hsize_t> shape{static_cast<hsize_t>(samples_first ? n : p),
                                     static_cast<hsize_t>(samples_first ? p : n)};
    const hdf5::Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    if (!chunk.empty()) {
      H5Pset_chunk(creation.get(), 2, chunk.data());
      H5Pset_deflate(creation.get(), 1);
    }
    const hdf5::Handle space(H5Screate_simple(2, shape.data(), nullptr));
    const hdf5::Handle x(
        H5Dcreate2(file.id(), "X", type, space.get(), H5P_DEFAULT, creation.get(), H5P_DEFAULT));
    H5Dwrite(x.get(), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    file.write("/y", std::vector<double>(n, 1.0));
    std::vector<Index> groups(p);
    for (Index j = 0; j < p; ++j) groups[j] = j < p / 2 ? 9 - j % 7 : 10 + j / 500;
    file.write("/groups", groups);
    return Folder::options_for(folder.path("data.h5"));
  }
};

/// Whether this rank's columns hold what `entry` says of the kept rows.
bool holds(const LoadedData& loaded, const std::function<double(Index, Index)>& entry) {
  const Columns columns = local_columns(*loaded.dataset.x);
  for (Index j = 0; j < std::ssize(columns); ++j) {
    for (Index i = 0; i < loaded.dataset.n_rows(); ++i) {
      const double expected = entry(loaded.kept_rows[i], loaded.dataset.partition.features[j]);
      if (columns[j][i] != (std::isnan(expected) ? kImputed : expected)) return false;
    }
  }
  return true;
}

/// Five samples and three SNPs, packed by hand from PLINK's description of the format.
ReadOptions write_plink(const Folder& folder, const std::string& phenotypes = "1.5 -9 2.5 3.5 4.5") {
  std::string fam;
  std::istringstream values(phenotypes);
  std::string value;
  for (int s = 1; values >> value; ++s)
    fam += "f s" + std::to_string(s) + " 0 0 " + (s < 3 ? "1 " : "2 ") + value + "\n";
  folder.write("g.fam", fam);
  folder.write("g.bim", "1\trs1\t0\t100\tA\tG\n1\trs2\t0\t2500\tC\tT\n2\trs3\t0\t100\tG\tT\n");
  return Folder::options_for(folder.write("g.bed", "\x6C\x1B\x01\xB4\x00\xFF\x02\x0A\x03"s));
}

}  // namespace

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

TEST_CASE("PLINK calls count the first allele, in samples that have a phenotype") {
  const Folder folder;
  ReadOptions options = write_plink(folder);
  options.window = 2000;
  options.unpenalized = {"sex"};
  const LoadedData loaded = load(options);
  CHECK(columns_of(loaded.dataset) == Columns{{2, 0, 1, 2}, {0, 0, 0, 1}, {1, 2, 2, 0}});
  CHECK(groups_of(loaded.dataset) == Strings{"chr1_0kb: rs1", "chr1_2kb: rs2", "chr2_0kb: rs3"});
  CHECK(loaded.dataset.covariates == Columns{{1, 2, 2, 2}});
  CHECK(strings_of(loaded.sample_names) == Strings{"s1", "s3", "s4", "s5"});
  CHECK_MENTIONS(refusal(write_plink(folder, "1 2 3 4 5")), "sample 's2', SNP 'rs1' is missing");
  CHECK_MENTIONS(refusal(write_plink(folder, "1 2 3 4")), "do not belong together");

  options = write_plink(folder, "2 0 1 -9 1");
  options.family = "binomial";
  CHECK(load(options).dataset.y == std::vector<double>{1, 0, 0});
}

TEST_CASE("phenotypes and covariates are matched by id") {
  const Folder folder;
  ReadOptions options = write_plink(folder, "-9 -9 -9 -9 -9");
  CHECK_MENTIONS(refusal(options), "--pheno");
  for (const std::string form : {"FID IID t u\nf s5 7 0\nf s1 3 0\nf s9 1 0\nf s3 5 0\nf s4 -9 0\ng s2 1 0\n",
                                 "f s5 7\nf s1 3\nf\ts3 5\n", "#IID\tt\ns5\t7\ns3\t5\ns1\t3\ns2\tNA\n",
                                 "t;mouse\n7,0;s5\n3;s1\n5;s3\n", "0 s5 7\n0 s1 3\n0 s3 5\n"}) {
    INFO(form);
    options.pheno_file = folder.write("pheno", form);
    CHECK(load(options).dataset.y == std::vector<double>{3, 5, 7});
  }
  options.covariate_file = folder.write("covar", "FID IID age site\nf s3 30 b\nf s1 10 a\nf s5 50 a\n");
  const data::Dataset dataset = load(options).dataset;
  CHECK(strings_of(dataset.schema.covariates) == Strings{"age", "site=b"});
  CHECK(dataset.covariates == Columns{{10, 30, 50}, {0, 1, 0}});
  options.covariate_file = folder.write("covar", "FID IID age\nf s3 30\nf s1 10\n");
  CHECK_MENTIONS(refusal(options), "no row for sample 's5'");
  options.pheno_file = folder.write("pheno", "f s1 1\nf s3 2\nf s1 3\n");
  CHECK_MENTIONS(refusal(options), "line 3 repeats the sample 's1'");
}

TEST_CASE("new genotypes are recounted in the training data's allele") {
  const Folder folder;
  ReadOptions options = write_plink(folder);
  const data::Schema schema = load(options).dataset.schema;
  options.missing = Missing::kMean;
  folder.write("g.bim", "1 rs3 0 1 T G\n1 rs2 0 2 0 T\n2 rs1 0 3 A C\n");
  CHECK(local_columns(*read_predictors(options, schema, {1, 2}, {}).dataset.x) ==
        Columns{{0, 0, 0, 0, 1}, {0, kImputed, 2, 1, 0}});
  CHECK_MENTIONS(refusal_of([&] { read_predictors(options, schema, {0}, {}); }), "A/C, but A/G");
}

TEST_CASE("an imported file reads as its source did, with no options") {
  const Folder folder;
  ReadOptions text = folder.data(
      "id,status,w,sex,a,b,race\nr1,ill,1,f,1,NA,x\nr2,well,2,m,4,5,z\nr3,ill,1,,7,8,w\nr4,,1,m,0,1,x\n");
  text.response = "status";
  text.family = "binomial";
  text.case_label = "ill";
  text.weights_column = "w";
  text.unpenalized = {"sex"};
  text.missing = Missing::kMean;
  text.groups_file = folder.write("groups.csv", "b,late\nrace,late\na,early\nb,early\n");
  ReadOptions plink = write_plink(folder);
  plink.window = 2000;
  const std::string output = folder.path("imported.h5");
  for (const ReadOptions& options : {plink, text}) {
    import_dataset(options, output, {});
    ReadOptions plain = Folder::options_for(output);
    plain.family = options.family;
    CHECK(load(plain).fingerprint == load(options).fingerprint);
    CHECK(strings_of(load(plain).sample_names) == strings_of(load(options).sample_names));
  }
  ReadOptions repeated = text;
  repeated.path = output;
  CHECK(load(repeated).fingerprint == load(text).fingerprint);

  // tests/input/imported_v1.h5 is this import by the first release.
  ReadOptions stored = Folder::options_for(LES_SOURCE_DIR "/tests/input/imported_v1.h5");
  stored.family = text.family;
  CHECK(load(stored).fingerprint == load(text).fingerprint);
  // And this the first with packed genotypes.
  CHECK(load(Folder::options_for(LES_SOURCE_DIR "/tests/input/imported_v2.h5")).fingerprint ==
        load(plink).fingerprint);
}

TEST_CASE("an imported file that is read without its family says so") {
  const Folder folder;
  for (const std::string family : {"binomial", "poisson"}) {
    INFO(family);
    ReadOptions source = folder.data("y,a,b\n0,1,5\n1,2,3\n1,4,4\n");
    source.family = family;
    ReadOptions options = Folder::options_for(folder.path("imported.h5"));
    import_dataset(source, options.path, {});
    CHECK_MENTIONS(warnings_of(options), "is now taken as gaussian; give --family " + family);
    options.family = family;
    CHECK(warnings_of(options).empty());
    options = Folder::options_for(options.path);
    options.response = "b";
    CHECK(warnings_of(options).empty());
  }
}

TEST_CASE("--drop takes the offset and the weights of an imported file by name, and not by a pattern") {
  const Folder folder;
  ReadOptions source = folder.data("y,known,w,a,W\n0,0.5,1,1,5\n1,1.5,2,2,3\n3,2.5,3,4,4\n");
  source.offset_column = "known";
  source.weights_column = "w";
  ReadOptions options = Folder::options_for(folder.path("imported.h5"));
  import_dataset(source, options.path, {});
  options.drop = {"k*", "W"};
  const data::Dataset with = load(options).dataset;
  CHECK(with.offsets == std::vector<double>{0.5, 1.5, 2.5});
  CHECK(with.weights == std::vector<double>{1, 2, 3});
  options.drop = {"Known", "w"};
  const data::Dataset without = load(options).dataset;
  CHECK((without.offsets.empty() && without.schema.offset.empty() && without.weights.empty()));
  CHECK(strings_of(without.schema.features) == Strings{"a", "W"});
  options.weights_column = "w";
  CHECK_MENTIONS(refusal(options), "one role");
}

TEST_CASE("a holdout set tells of another outcome, and of the weights that it lacks") {
  const Folder folder;
  ReadOptions options = folder.data("days,months,died,ill,w,a\n30,1,1,0,1,1\n60,2,0,1,2,5\n90,3,1,1,1,2\n");
  options.family = "cox";
  options.keep = {"a"};
  options.response = "months";
  options.event_column = "ill";
  ReadOptions held = Folder::options_for(folder.path("held.h5"));
  import_dataset(options, held.path, {});
  options.response = "days";
  options.event_column = "died";
  held.family = "cox";
  held.weights_column = "w";
  std::string said;
  read_holdout(parallel::Team::self(), held, load_alone(options).dataset, recorder(said));
  CHECK_MENTIONS(warnings_in(said), "'months' stands in for the training data's 'days'");
  CHECK_MENTIONS(warnings_in(said), "'ill' stands in for the training data's 'died'");
  CHECK_MENTIONS(said, "has no column 'w', so its rows have equal weights");
}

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
  const DataShape packed = shape_of(write_plink(folder));
  CHECK(packed.footprint.held + packed.footprint.screen == 0.25);
  CHECK(packed.holdout_column_bytes == 2);

  hdf5::File file = hdf5::File::create(folder.path("sparse.h5"), "");
  file.write("/y", std::vector<double>{1, 2, 3, 4});
  file.write("/X/data", std::vector<float>{5, 6});
  file.write("/X/indices", std::vector<int>{0, 3});
  file.write("/X/indptr", std::vector<int>{0, 1, 1, 2, 2});
  file.set_attribute("encoding-type", "csr_matrix"s, "/X");
  file.set_shape_attribute("shape", {4, 8}, "/X");
  file.close();
  const DataShape sparse = shape_of(Folder::options_for(folder.path("sparse.h5")));
  CHECK(sparse.footprint.held + sparse.footprint.screen == 0.5);
  CHECK(sparse.holdout_column_bytes == 2);
}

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
    std::string message;
    try {
      import_dataset(options, output, {});
    } catch (const Error& error) {
      message = error.what();
    }
    setrlimit(RLIMIT_FSIZE, &unlimited);
    CHECK_MENTIONS(message, "could not be written (File too large)");
    CHECK(bytes_of(output) == "old");
    CHECK(folder.count() == 4);
  }
  import_dataset(options, folder.path("link"), {});
  CHECK(holds(load(Folder::options_for(output)), entry_at));
}

}  // namespace les::input::testing
