// Damaged files must be read or refused: never a crash, a hang or another kind of error.
// LES_FUZZ_ROUNDS sets the length of the run, as for one under sanitizers.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <random>

#include "input/files.hpp"
#include "les/files/hdf5.hpp"
#include "support/catch.hpp"

namespace les::input::testing {
namespace {

using namespace std::string_literals;

class Mutator {
 public:
  Mutator() : random_(parallel::Team::world().rank() + 10 * parallel::Team::world().size()) {}

  static int rounds() {
    const char* asked = std::getenv("LES_FUZZ_ROUNDS");
    return asked == nullptr ? 400 : std::stoi(asked);
  }
  std::size_t below(std::size_t count) { return random_() % count; }

  std::string operator()(std::string bytes) {
    static const Strings pieces{
        ",",  ";",    "\t",   " ",  "\n", "\r",   "\"",       "\"\"",     "\\",   "#",     "# ",
        "NA", "y",    "-",    ".",  "e",  "1",    "1,234",    "1e999",    "TRUE", "'",     "\0"s,
        "-9", "\xFF", "\xC3", "id", "=",  "none", "\xFF\xFE", "\xE2\x88", "IID",  "group", ",,\n"};
    for (std::size_t edits = below(5); edits > 0; --edits) {
      const std::size_t at = below(bytes.size() + 1);
      const std::size_t kind = below(16);
      if (kind < 7) {
        bytes.insert(at, pieces[below(pieces.size())]);
      } else if (kind < 11) {
        bytes.erase(at, below(12));
      } else if (kind < 13) {
        bytes.insert(at, bytes.substr(below(bytes.size() + 1), below(30)));
      } else if (kind < 15) {
        bytes.replace(at, 1, 1, static_cast<char>(below(256)));
      } else {
        bytes.resize(at);
      }
    }
    return bytes;
  }
  std::string one_of(const Strings& seeds) { return (*this)(seeds[below(seeds.size())]); }

 private:
  std::mt19937_64 random_;
};

void check_consistent(const data::Dataset& dataset) {
  const auto finite = [](const std::vector<double>& values) {
    return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
  };
  REQUIRE((std::ssize(dataset.y) == dataset.n_rows() && finite(dataset.y)));
  REQUIRE(dataset.x->columns() == dataset.schema.features.size());
  REQUIRE(std::ranges::all_of(local_columns(*dataset.x), finite));
}

/// Whether `action` ended without an InputError. Any other exception fails the test.
template <class Action>
bool accepted(const Action& action) {
  return refusal_of(action) == "(accepted)";
}

}  // namespace

TEST_CASE("damaged text is read or refused") {
  const Strings tables{"id,y,a,b,race\nr1,1.5,2,3,x\nr2,0,NA,\"4\",\"z\"\nr3,1.5,1e2,-7,x\nr4,0,5,6,z\n",
                       "Title\n\n\"y\";\"a\";\"b\"\r\n\"1\";1,5;2;TRUE\r\n\"2\";2,5;1.234,5;FALSE\r\n",
                       "# y a b\n1 2 3\n0  5 6\n1 8 9\n",
                       "gene\tr1\tr2\tr3\na\t1\t2\t3\ny\t0\t1\t0\nb\tu\tv\tu\n",
                       "\xFF\xFEy\0,\0a\0\n\0"
                       "1\0,\0"
                       "2\0\n\0"
                       "0\0,\0"
                       "4\0\n\0"s};
  const Strings groups{"feature,group\na,g\nb,g\nb,h\n", "g\tabout\ta\tb\tq\nh\t\tb\n"};
  const Folder folder;
  Mutator mutate;
  int read = 0;
  for (int round = 0; round < Mutator::rounds(); ++round) {
    const std::string bytes = mutate.one_of(tables);
    ReadOptions options = folder.data(bytes);
    options.features_in_rows = bytes.starts_with("gen") || mutate.below(20) == 0;
    options.missing = static_cast<Missing>(mutate.below(3));
    if (mutate.below(4) == 0) options.family = "binomial";
    if (mutate.below(6) == 0) options.unpenalized = {"b"};
    if (mutate.below(10) == 0) options.factors = {"a"};
    if (mutate.below(10) == 0) options.row_columns["weights"] = "a";
    if (mutate.below(3) == 0)
      options.groups_file = folder.write(mutate.below(2) == 0 ? "g.csv" : "g.gmt", mutate.one_of(groups));
    INFO("round " << round << ": " << bytes);
    LoadedData loaded;
    if (!accepted([&] { loaded = load_alone(options); })) continue;
    ++read;
    check_consistent(loaded.dataset);
    accepted([&] {
      read_fold_ids(folder.write("folds", mutate.one_of({"fold\n1\n2\n1\n", "r1,1\nr2,2\nr3,1\nr4,2\n"})),
                    loaded);
    });
    accepted([&] {
      read_group_weights(folder.write("weights", mutate("group,weight\na,1.5\ng,2\n")), loaded.dataset.groups,
                         {});
    });
    folder.write("data.csv", mutate(bytes));
    accepted([&] { read_holdout(parallel::Team::self(), options, loaded, {}); });
    accepted([&] { read_predictors(options, loaded.dataset.schema, {0}, {}); });
  }
  CHECK(read > Mutator::rounds() / 10);
}

TEST_CASE("damaged PLINK files are read or refused") {
  const std::array<std::pair<std::string, std::string>, 5> files{
      {{"g.bed", "\x6C\x1B\x01\xB4\xFF"},
       {"g.bim", "1 rs1 0 100 A G\n1 rs2 0 2500 C T\n"},
       {"g.fam", "f s1 0 0 1 1\nf s2 0 0 2 2\nf s3 0 0 0 -9\n"},
       {"pheno", "FID IID t\nf s1 1.5\nf s3 2\nf s2 NA\n"},
       {"covar", "f s1 1 a\nf s2 2 b\nf s3 4 a\n"}}};
  const Folder folder;
  Mutator mutate;
  int read = 0;
  for (int round = 0; round < Mutator::rounds(); ++round) {
    for (const auto& [name, bytes] : files) folder.write(name, mutate.below(4) == 0 ? mutate(bytes) : bytes);
    ReadOptions options = Folder::options_for(folder.path("g.bed"));
    options.missing = static_cast<Missing>(mutate.below(3));
    options.window = static_cast<Index>(mutate.below(3)) * 1000;
    if (mutate.below(2) == 0) options.pheno_file = folder.path("pheno");
    if (mutate.below(2) == 0) options.covariate_file = folder.path("covar");
    INFO("round " << round);
    read += accepted([&] { check_consistent(load_alone(options).dataset); }) ? 1 : 0;
  }
  CHECK(read > Mutator::rounds() / 10);
}

TEST_CASE("a damaged LZF chunk stays within its buffers") {
  const std::string packed = "\x02\x01\x02\x03\xE0\x04\x02"s;  // 1 2 3, then 13 bytes from 3 back
  std::vector<unsigned char> out(16);
  const auto expand = [&](const std::string& bytes) {
    return hdf5::expand_lzf(std::vector<unsigned char>(bytes.begin(), bytes.end()), out);
  };
  CHECK(expand(packed) == 16);
  CHECK(out == std::vector<unsigned char>{1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3, 1});
  CHECK(expand(packed.substr(0, 6)) == 0);
  Mutator mutate;
  for (int round = 0; round < 10 * Mutator::rounds(); ++round) REQUIRE(expand(mutate(packed)) <= out.size());
}

}  // namespace les::input::testing
