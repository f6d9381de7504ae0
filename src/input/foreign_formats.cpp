#include "les/input/foreign_formats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "les/files/shell.hpp"
#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

using namespace std::string_view_literals;

bool is_there(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

/// Without its extension, nor that of a compression.
std::string stem_of(const std::string& path) {
  std::filesystem::path stem(path);
  if (stem.extension() == ".gz" || stem.extension() == ".zst") stem.replace_extension();
  return stem.replace_extension();
}

[[noreturn]] void advise(const std::string& path, std::string_view format, const std::string& command) {
  throw InputError(fmt::format("{} is {}; convert it with: {}", path, format, command));
}

/// `words` tell PLINK what to read.
[[noreturn]] void advise_plink(const std::string& path, std::string_view format,
                               std::vector<std::string> words) {
  words.insert(words.end(), {"--make-bed", "--out", "converted"});
  advise(path, format, files::shell_line(words));
}

void refuse_foreign_folder(const std::string& path) {
  const auto holds = [&](std::initializer_list<const char*> names) {
    return std::ranges::any_of(names, [&](const char* name) { return is_there(path + "/" + name); });
  };
  if (holds({"matrix.mtx", "matrix.mtx.gz"}))
    advise(path, "a folder of 10x Genomics' Cell Ranger",
           files::to_h5ad_command("scanpy", "scanpy.read_10x_mtx(sys.argv[1])", path));
  if (holds({".zgroup", "zarr.json"}))
    advise(path, "a Zarr store", files::to_h5ad_command("anndata", "anndata.read_zarr(sys.argv[1])", path));
}

}  // namespace

void refuse_foreign_path(const std::string& path) {
  if (!is_there(path)) return;
  refuse_foreign_folder(path);
  const std::string name = text::fold(path);
  const auto ends_in = [&](std::initializer_list<std::string_view> endings) {
    return std::ranges::any_of(endings, [&](std::string_view ending) { return name.ends_with(ending); });
  };
  const std::string stem = stem_of(path);
  if (ends_in({".bed.gz", ".bim.gz", ".fam.gz"})) {
    throw InputError(path +
                     " is gzipped, but each rank must find its own SNPs in the .bed file; unpack the .bed, "
                     ".bim and .fam files with gunzip");
  }
  if (ends_in({".pgen", ".pvar", ".pvar.zst"})) {
    std::vector<std::string> words{"plink2", "--pfile", stem};
    if (!is_there(stem + ".pvar") && is_there(stem + ".pvar.zst")) words.emplace_back("vzs");
    advise_plink(path, "in PLINK 2's own format", words);
  }
  if (ends_in({".ped"}) && is_there(stem + ".map"))
    advise_plink(path, "in PLINK's text format", {"plink", "--file", stem});
}

void refuse_foreign_bytes(const std::string& path, std::string_view start) {
  const auto starts_with = [&](std::string_view signature) {
    const auto fits = [](char wanted, char byte) { return wanted == '?' || wanted == byte; };
    return std::ranges::equal(signature, start.substr(0, signature.size()), fits);
  };
  if (starts_with("##fileformat=VCF")) advise_plink(path, "a VCF file", {"plink2", "--vcf", path});
  if (starts_with("BCF\x02")) advise_plink(path, "a BCF file", {"plink2", "--bcf", path});
  if (starts_with("????????????????bgen")) {
    std::vector<std::string> words{"plink2", "--bgen", path, "ref-first"};
    if (const std::string samples = stem_of(path) + ".sample"; is_there(samples))
      words.insert(words.end(), {"--sample", samples});
    advise_plink(path, "a BGEN file, whose dosages a .bed rounds to calls", words);
  }
  if (starts_with("%%MatrixMarket")) {
    advise(
        path,
        "a Matrix Market file. If its rows are features, as in 10x Genomics' files (else leave out the .T)",
        files::to_h5ad_command("anndata", "anndata.io.read_mtx(sys.argv[1]).T", path));
  }
  constexpr std::array kOthers{
      std::pair{"PK\x03\x04"sv, "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV"},
      std::pair{"\xD0\xCF\x11\xE0"sv, "an Excel workbook; save the sheet as CSV"},
      std::pair{"BZh?1AY"sv, "compressed with bzip2; unpack it, or use gzip"},
      std::pair{"\xFD\x37zXZ"sv, "compressed with xz; unpack it, or use gzip"},
      std::pair{"\x28\xB5\x2F\xFD"sv, "compressed with zstd; unpack it, or use gzip"},
      std::pair{"MATLAB 5.0"sv, "an old MATLAB file; save it with -v7.3"},
      std::pair{"\x6C\x1B\x01"sv,
                "a PLINK .bed file; unpack it if it is gzipped, and name it .bed, beside its .bim and .fam"},
      std::pair{"\x93NUMPY"sv, "a NumPy file; write it as HDF5"},
      std::pair{"X\n\0\0\0"sv, "an R object; load it with readRDS, and write it with write.csv"},
      std::pair{"RDX?\nX\n"sv, "an R workspace; load it, and write the table with write.csv"},
      std::pair{"\x89HDF"sv, "HDF5, cut short, gzipped or given where text is expected"}};
  for (const auto& [signature, advice] : kOthers) {
    if (starts_with(signature)) throw InputError(fmt::format("{} is {}", path, advice));
  }
}

void refuse_foreign_hdf5(const hdf5::File& file) {
  const std::string& path = file.name();
  if (file.has("/matrix") && file.has("/row_attrs"))
    advise(path, "a Loom file", files::to_h5ad_command("anndata", "anndata.io.read_loom(sys.argv[1])", path));
  for (const std::string& group : file.children("/")) {
    if (!file.has_group("/" + group) || !file.has("/" + group + "/barcodes")) continue;
    advise(path, "a matrix of 10x Genomics' Cell Ranger",
           files::to_h5ad_command("scanpy", "scanpy.read_10x_h5(sys.argv[1])", path));
  }
}

}  // namespace les::input
