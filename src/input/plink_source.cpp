#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>

#include "les/input/grouping.hpp"
#include "les/input/plink_variants.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

constexpr Index kBedHeaderBytes = 3;

/// For each byte of a .bed file, how many copies of the first allele its four samples have.
constexpr auto kAlleleCounts = [] {
  constexpr std::array<std::int8_t, 4> kByCode{2, kMissingByte, 1, 0};
  std::array<std::array<std::int8_t, 4>, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    for (unsigned sample = 0; sample < 4; ++sample)
      table[byte][sample] = kByCode[(byte >> (2 * sample)) & 3U];
  }
  return table;
}();

class PlinkSource final : public Source {
 public:
  PlinkSource(const Request& request, const std::vector<std::string>& files, Notes& notes) {
    for (const std::string& file : files) text::require_file(file);
    path = files[0];
    encoding = {data::Storage::kInt8, 0, true};
    skips_missing_response = true;
    read_variants(files[1], request, notes);
    read_samples(files[2], request, notes);
    open_calls(files);
  }

  void read(std::span<const Index> wanted_columns, Index tile_bytes, const TileSink& sink) override {
    std::vector<Index> wanted(wanted_columns.size());
    std::ranges::transform(wanted_columns, wanted.begin(),
                           [&](Index column) { return variant_of_column_[column]; });
    const Index bytes = variant_bytes();
    const Index width = std::max<Index>(tile_bytes / (4 * bytes), 1);
    std::vector<std::uint8_t> packed(width * bytes);
    std::vector<std::int8_t> counts(4 * packed.size());
    std::vector<Index> offsets;
    for (Index first = 0, end = 0; first < std::ssize(wanted); first = end) {
      end = end_of_run(wanted, first, width, bytes);
      read_at(fileno(bed_.get()), kBedHeaderBytes + wanted[first] * bytes,
              (wanted[end - 1] - wanted[first] + 1) * bytes, packed.data(), path);
      offsets.clear();
      for (Index k = first; k < end; ++k) {
        offsets.push_back((k - first) * 4 * bytes);
        const std::uint8_t* from = &packed[(wanted[k] - wanted[first]) * bytes];
        std::int8_t* to = &counts[offsets.back()];
        for (Index b = 0; b < bytes; ++b) std::memcpy(to + 4 * b, kAlleleCounts[from[b]].data(), 4);
      }
      sink({0, rows, first, offsets, 1, counts.data()});
    }
  }

  [[nodiscard]] std::string place(Index row, Index column) const override {
    return fmt::format("{}, sample {}, SNP {}", path, text::shown(sample_names[row]),
                       text::shown(columns[column]));
  }

  [[nodiscard]] std::optional<Membership> membership() const override { return windows_; }

 private:
  [[nodiscard]] Index variant_bytes() const { return (rows + 3) / 4; }

  void read_variants(const std::string& bim, const Request& request, Notes& notes) {
    Variants variants(bim, request.options);
    const data::Names names = variants.names(request.schema, notes);
    variants_in_file_ = names.size();
    // A model that has such a SNP still needs it.
    if (request.schema != nullptr) variants.excluded.clear();
    bool renamed = false;
    std::vector<Index> windows;
    for (Index j = 0; j < names.size(); ++j) {
      if (std::ranges::binary_search(variants.excluded, j)) {
        set_aside.push_back(names[j]);
        continue;
      }
      variant_of_column_.push_back(j);
      renamed = renamed || names[j] != variants.ids[j];
      if (!variants.windows.empty()) windows.push_back(variants.windows[j]);
    }
    columns = names_at(names, variant_of_column_);
    counted_alleles = names_at(variants.counted_alleles, variant_of_column_);
    other_alleles = names_at(variants.other_alleles, variant_of_column_);
    if (renamed) aliases = names_at(variants.ids, variant_of_column_);
    if (request.options.window > 0)
      windows_ = membership_from_labels(std::move(windows), variants.window_names);
    if (variants.excluded.empty()) return;
    notes.warn_if(2 * columns.size() < names.size(),
                  fmt::format("{}: left out {} with a negative position, as PLINK does: {}", bim,
                              counted(std::ssize(variants.excluded), "SNP"),
                              listed(names_at(names, variants.excluded))));
  }

  void read_samples(const std::string& fam, const Request& request, Notes& notes) {
    const auto place = [this, fam](Index row, Index field) {
      return fmt::format("{}, line {} (sample {}), column {}", fam, row + 1, text::shown(sample_names[row]),
                         field + 5);
    };
    const bool use_phenotype = request.with_response && request.options.pheno_file.empty();
    text::Survey survey(
        {{.keep = true}, {.skip = !use_phenotype, .keep = true, .needed = true}}, '.',
        [place](Index field, Index row) { return place(row, field); },
        text::MissingCodes(request.options.missing_codes));
    for_each_plink_record(fam, request.options.encoding, 6, [&](const text::Cells& cells, Index /*line*/) {
      families.push_back(text::clean(cells[0]));
      sample_names.push_back(text::clean(cells[1]));
      survey.add(0, rows, cells[4] == "1" || cells[4] == "2" ? cells[4] : "");
      survey.add(1, rows++, cells[5]);
    });
    variables.push_back(survey.variable(0, "sex"));
    if (!use_phenotype) return;
    variables.push_back(survey.variable(1, response));
    mark_missing_phenotypes(variables.back(), request, notes);
  }

  void open_calls(const std::vector<std::string>& files) {
    bed_.reset(std::fopen(path.c_str(), "rb"));
    if (!bed_) throw InputError(fmt::format("cannot read {}: {}", path, std::strerror(errno)));
    std::array<char, kBedHeaderBytes> header{};
    read_at(fileno(bed_.get()), 0, kBedHeaderBytes, header.data(), path);
    if (header[0] == 0x1F && header[1] == '\x8B')
      throw InputError(path + " is gzipped; unpack it with gunzip");
    if (header != std::array<char, kBedHeaderBytes>{0x6C, 0x1B, 0x01}) {
      throw InputError(path + " is no PLINK 1 .bed file in SNP-major order; write one with plink --make-bed");
    }
    const auto size = static_cast<Index>(std::filesystem::file_size(path));
    const Index expected = kBedHeaderBytes + variants_in_file_ * variant_bytes();
    if (size == expected) return;
    throw InputError(
        fmt::format("{} has {} bytes, but the {} SNPs of {} and the {} samples of {} need {}; it is "
                    "truncated, or the three files do "
                    "not belong together",
                    path, size, variants_in_file_, files[1], rows, files[2], expected));
  }

  struct Closer {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };
  std::unique_ptr<std::FILE, Closer> bed_;
  Index variants_in_file_ = 0;
  std::vector<Index> variant_of_column_;
  std::optional<Membership> windows_;
};

}  // namespace

std::vector<std::string> plink_files(const std::string& path) {
  const std::string extension = std::filesystem::path(path).extension();
  std::error_code ignored;
  const bool member = text::is_one_of(extension, {".bed", ".bim", ".fam"});
  if (!member && (std::filesystem::exists(path, ignored) || !std::filesystem::exists(path + ".bed", ignored)))
    return {};
  const std::string stem = member ? path.substr(0, path.size() - extension.size()) : path;
  std::vector<std::string> files;
  for (const auto& [lower, upper] : {std::pair(".bed", ".BED"), {".bim", ".BIM"}, {".fam", ".FAM"}}) {
    const bool capitals =
        !std::filesystem::exists(stem + lower, ignored) && std::filesystem::exists(stem + upper, ignored);
    files.push_back(stem + (capitals ? upper : lower));
  }
  return files;
}

void mark_missing_phenotypes(Variable& phenotype, const Request& request, Notes& notes) {
  using Values = model::FamilyTraits::Values;
  std::vector<double>& values = phenotype.values;
  if (!phenotype.levels.empty()) return;
  std::ranges::replace(values, -9.0, text::kNaN);
  if (request.response_values() == Values::kCounts || request.response_values() == Values::kTimes) return;
  const auto is_status = [](double value) {
    return std::isnan(value) || value == 0 || value == 1 || value == 2;
  };
  const auto occurs = [&](double value) { return std::ranges::find(values, value) != values.end(); };
  if (!std::ranges::all_of(values, is_status) || !occurs(2) || !occurs(0)) return;
  std::ranges::replace(values, 0.0, text::kNaN);
  notes.push_back(
      "the phenotype is in PLINK's coding, 1 for a control and 2 for a case, so 0 is read as missing");
}

std::unique_ptr<Source> open_plink(const Request& request, Notes& notes) {
  return std::make_unique<PlinkSource>(request, plink_files(request.options.path), notes);
}

}  // namespace les::input
