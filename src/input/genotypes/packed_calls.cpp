#include "les/input/genotypes/packed_calls.hpp"

#include <fmt/format.h>
#include <sys/uio.h>

#include <array>
#include <filesystem>
#include <set>

#include "les/data/stores/packed.hpp"
#include "les/input/genotypes/call_words.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

constexpr Index kBedHeaderBytes = 3;

}  // namespace

void PackedCalls::read_tiles(std::span<const Index> columns, const TileSink& sink) const {
  std::vector<std::uint8_t> packed(column_bytes());
  std::vector<std::int8_t> counts(rows_);
  const std::array targets{packed.data()};
  const std::array<Index, 1> offsets{};
  for (Index k = 0; k < std::ssize(columns); ++k) {
    read(columns.subspan(k, 1), targets);
    for (Index i = 0; i < rows_; ++i) counts[i] = kByteOfCall[data::Genotypes::code(packed.data(), i)];
    sink({0, rows_, k, offsets, 1, counts.data()});
  }
}

BedCalls::BedCalls(const std::vector<std::string>& files, Index rows, Index variants,
                   std::vector<Index> variant_of_column)
    : PackedCalls(rows),
      path_(files[0]),
      file_(std::fopen(path_.c_str(), "rb")),
      variant_of_column_(std::move(variant_of_column)) {
  if (!file_) throw InputError(fmt::format("cannot read {}: {}", path_, std::strerror(errno)));
  std::array<char, kBedHeaderBytes> header{};
  read_at(fileno(file_.get()), 0, kBedHeaderBytes, header.data(), path_);
  if (header[0] == 0x1F && header[1] == '\x8B')
    throw InputError(path_ + " is gzipped; unpack it with gunzip");
  if (header != std::array<char, kBedHeaderBytes>{0x6C, 0x1B, 0x01})
    throw InputError(path_ + " is no PLINK 1 .bed file in SNP-major order; write one with plink --make-bed");
  const auto size = static_cast<Index>(std::filesystem::file_size(path_));
  const Index expected = kBedHeaderBytes + variants * column_bytes();
  if (size == expected) return;
  throw InputError(
      fmt::format("{} has {} bytes, but the {} SNPs of {} and the {} samples of {} need {}; it is "
                  "truncated, or the three files do not belong together",
                  path_, size, variants, files[1], rows, files[2], expected));
}

void BedCalls::check_sample_count(const std::string& fam, Notes& notes) const {
  constexpr Index kTried = 256;
  constexpr Index kTooManyForChance = 30;
  const Index variants = std::ssize(variant_of_column_);
  const Index tried = std::min(variants, kTried);
  const Index used = (rows() - 1) % 4 + 1;
  std::set<int> padding;
  Index zeros_of_last = 0;
  Index zeros_of_first = 0;
  for (Index k = 0; k < tried && rows() > 0; ++k) {
    std::uint8_t byte = 0;
    read_at(fileno(file_.get()),
            kBedHeaderBytes + (variant_of_column_[k * variants / tried] + 1) * column_bytes() - 1, 1, &byte,
            path_);
    for (Index i = used; i < 4; ++i) padding.insert(data::Genotypes::code(&byte, i));
    zeros_of_first += data::Genotypes::code(&byte, 0) == 0 ? 1 : 0;
    zeros_of_last += data::Genotypes::code(&byte, used - 1) == 0 ? 1 : 0;
  }
  // Programs pad with one code or another, but each with a single one. PLINK's is 0.
  const bool is_short = padding.size() > 1;
  const bool is_long = zeros_of_last == tried && zeros_of_last - zeros_of_first >= kTooManyForChance;
  if (!is_short && !is_long) return;
  notes.warn(fmt::format(
      "{} seems to hold {} samples than the {} lines of {}, so that samples after a {} line have another's "
      "genotypes; use the .fam file that was written with it",
      path_, is_short ? "more" : "fewer", rows(), fam, is_short ? "lost" : "spare"));
}

// One system call scatters a run of neighbouring SNPs to their places.
void BedCalls::read(std::span<const Index> columns, std::span<std::uint8_t* const> targets) const {
  constexpr std::size_t kMostPieces = 1024;  // IOV_MAX
  const Index bytes = column_bytes();
  const auto offset = [&](std::size_t k) { return kBedHeaderBytes + variant_of_column_[columns[k]] * bytes; };
  std::vector<iovec> pieces;
  for (std::size_t first = 0, end = 0; first < columns.size(); first = end) {
    pieces.clear();
    do {
      pieces.push_back({targets[end++], static_cast<std::size_t>(bytes)});
    } while (end < columns.size() && pieces.size() < kMostPieces && offset(end) == offset(end - 1) + bytes);
    const Index got =
        preadv(fileno(file_.get()), pieces.data(), static_cast<int>(pieces.size()), offset(first));
    // What a short or failed read has left is read again, with its error if it has one.
    for (std::size_t k = first + std::max<Index>(got, 0) / bytes; k < end; ++k)
      read_at(fileno(file_.get()), offset(k), bytes, targets[k], path_);
  }
}

ImportedCalls::ImportedCalls(const hdf5::File& file, const hdf5::Shape& shape)
    : PackedCalls(shape[0]), array_(file.array("/X")) {
  const bool fits = array_.shape() == hdf5::Shape{shape[1], column_bytes()} &&
                    H5Tequal(array_.type().get(), H5T_NATIVE_UINT8) > 0;
  if (fits && array_.check_storage()) return;
  throw InputError(fmt::format("{} does not hold {} SNPs of {} samples at 2 bits each; import the data again",
                               array_.place(), shape[1], shape[0]));
}

void ImportedCalls::read(std::span<const Index> columns, std::span<std::uint8_t* const> targets) const {
  const Index bytes = column_bytes();
  for (Index first = 0, end = 0; first < std::ssize(columns); first = end) {
    end = end_of_run(columns, first, kCachedTileBytes / bytes, bytes);
    const Index width = columns[end - 1] - columns[first] + 1;
    buffer_.resize(width * bytes);
    array_.read({columns[first], 0, width, bytes}, H5T_NATIVE_UINT8, buffer_.data());
    for (Index k = first; k < end; ++k)
      std::memcpy(targets[k], &buffer_[(columns[k] - columns[first]) * bytes], bytes);
  }
}

}  // namespace les::input
