#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "les/input/genotypes/packed_calls.hpp"
#include "les/input/genotypes/variants.hpp"
#include "les/input/groups/grouping.hpp"
#include "les/input/text/census.hpp"

namespace les::input {
namespace {

class PlinkSource final : public Source {
 public:
  PlinkSource(const Request& request, const std::vector<std::string>& files, Notes& notes) {
    for (const std::string& file : files) text::require_file(file);
    path = files[0];
    tile_format = PackedCalls::kFormat;
    skips_missing_response = true;
    read_variants(files[1], request, notes);
    read_samples(files[2], request, notes);
    calls_ = std::make_unique<BedCalls>(files, rows, variants_in_file_, std::move(variant_of_column_));
    calls_->check_sample_count(files[2], notes);
  }

  void read(std::span<const Index> wanted, Index /*tile_bytes*/, const TileSink& sink) override {
    calls_->read_tiles(wanted, sink);
  }
  [[nodiscard]] const PackedCalls* packed_calls() const override { return calls_.get(); }
  [[nodiscard]] std::string place(Index row, Index column) const override {
    return fmt::format("{}, sample {}, SNP {}", path, text::shown(sample_names[row]),
                       text::shown(columns[column]));
  }

  [[nodiscard]] std::vector<data::Names> covariate_choices() const override {
    return {to_names({"sex"}), columns};
  }
  [[nodiscard]] std::optional<Membership> membership() const override { return windows_; }

 private:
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
    genome = std::move(variants.genome);
    genome.keep(variant_of_column_);
    if (renamed) aliases = names_at(variants.ids, variant_of_column_);
    if (request.options.window > 0)
      windows_ = membership_from_labels(std::move(windows), variants.window_names);
    if (variants.n_unplaced > 0 && request.is_training())
      notes.push_back(fmt::format("{}: {} of no known chromosome or position, and so in no window", bim,
                                  counted(variants.n_unplaced, "SNP")));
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
    text::Census census(
        {{.keep = true}, {.skip = !use_phenotype, .keep = true, .needed = true}}, '.',
        [place](Index field, Index row) { return place(row, field); },
        text::MissingCodes(request.options.missing_codes));
    for_each_plink_record(fam, request.options.encoding, 6, [&](const text::Cells& cells, Index /*line*/) {
      fids.push_back(text::clean(cells[0]));
      sample_names.push_back(text::clean(cells[1]));
      census.add(0, rows, cells[4] == "1" || cells[4] == "2" ? cells[4] : "");
      census.add(1, rows++, cells[5]);
    });
    variables.push_back(census.variable(0, "sex"));
    if (!use_phenotype) return;
    variables.push_back(census.variable(1, response));
    mark_missing_phenotypes(variables.back(), request, notes);
  }

  std::unique_ptr<BedCalls> calls_;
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
