#include "les/input/genotypes/variants.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "les/input/labeller.hpp"
#include "les/input/text/cells.hpp"
#include "les/parallel/error.hpp"

namespace les::input {
namespace {

std::string window_name(const std::string& chromosome, Index start, Index window) {
  const std::string prefix = text::fold(chromosome).starts_with("chr") ? "" : "chr";
  const auto [unit, size] = window % 1'000'000 == 0 ? std::pair("Mb", 1'000'000)
                            : window % 1'000 == 0   ? std::pair("kb", 1'000)
                                                    : std::pair("bp", 1);
  return fmt::format("{}{}_{}{}", prefix, chromosome, start / size, unit);
}

}  // namespace

void for_each_plink_record(const std::string& path, const std::string& encoding, Index fields,
                           const std::function<void(const text::Cells&, Index)>& visit) {
  constexpr Index kWritten = 6;
  for (text::RecordReader reader(path, encoding, text::kBlanks); reader.next();) {
    const Index found = std::ssize(reader.cells());
    if (found < fields) {
      throw InputError(fmt::format("{}, line {} has {} fields, where PLINK writes {}; write the files again",
                                   path, reader.line(), found, kWritten));
    }
    fields = std::min(found, kWritten);  // one line with all fields shows that a shorter one has lost some
    visit(reader.cells(), reader.line());
  }
}

Variants::Variants(const std::string& bim, const ReadOptions& options) {
  if (options.window < 0) throw InputError("--window must be a positive number of base pairs");
  Labeller<std::string> chromosomes;
  for_each_plink_record(bim, options.encoding, 5, [&](const text::Cells& cells, Index line) {
    const auto rest =
        std::span(cells).subspan(cells.size() == 5 ? 2 : 3);  // the genetic distance is optional
    const double position = text::as_number(rest[0]).value_or(text::kNaN);
    const bool lost_an_allele = cells.size() == 5 && text::as_number(rest[1]).value_or(0) > 9;
    if (lost_an_allele || ((options.window > 0 || cells.size() == 5) && !(std::abs(position) < 0x1p53))) {
      throw InputError(fmt::format("{}, line {}: {} and {} are no position and allele; write the files again",
                                   bim, line, text::shown(rest[0]), text::shown(rest[1])));
    }
    if (position < 0) excluded.push_back(ids.size());
    ids.push_back(text::clean(cells[1]));
    loci.push_back(std::string(cells[0]).append(":").append(rest[0]));
    genome.chromosome.push_back(static_cast<std::int32_t>(chromosomes(text::clean(cells[0]))));
    genome.position.push_back(position > 0 && position < 0x1p53 ? static_cast<Index>(position) : 0);
    counted_alleles.push_back(rest[1]);
    other_alleles.push_back(rest[2]);
  });
  genome.chromosome_names = to_names(chromosomes.labels());
  if (options.window > 0) place_in_windows(options.window);
}

// PLINK writes 0 for a chromosome or a position that is not known. But the first SNP of a chromosome, alone
// at 0, is that of a map which counts from there.
void Variants::place_in_windows(Index window) {
  const Index n_chromosomes = genome.chromosome_names.size();
  std::vector<bool> is_known(n_chromosomes);
  for (Index c = 0; c < n_chromosomes; ++c)
    is_known[c] =
        !text::is_one_of(genome.chromosome_names[c], {"0", "chr0", "un", "chrun", "unknown", ".", "na"});
  std::vector<bool> counts_from_zero(n_chromosomes, true);
  std::vector<bool> is_begun(n_chromosomes);
  for (Index j = 0; j < ids.size(); ++j) {
    const Index c = genome.chromosome[j];
    if (std::ranges::binary_search(excluded, j)) continue;
    if (is_begun[c] && genome.position[j] == 0) counts_from_zero[c] = false;
    is_begun[c] = true;
  }
  Labeller<std::string> labeller;
  std::pair<Index, Index> last_place{kAbsent, kAbsent};
  Index last_window = kAbsent;
  windows.assign(ids.size(), kAbsent);
  for (Index j = 0; j < ids.size(); ++j) {
    const Index c = genome.chromosome[j];
    if (std::ranges::binary_search(excluded, j)) continue;
    if (!is_known[c] || (genome.position[j] == 0 && !counts_from_zero[c])) {
      ++n_unplaced;
      continue;
    }
    const std::pair place(c, genome.position[j] / window * window);
    if (std::exchange(last_place, place) != place)
      last_window = labeller(window_name(genome.chromosome_names[c], place.second, window));
    windows[j] = last_window;
  }
  window_names = to_names(labeller.labels());
}

std::string Variants::name_by_position(Index variant) const {
  const std::string counted = counted_alleles[variant];
  const std::string other = other_alleles[variant];
  return text::clean(
      fmt::format("{}:{}:{}", loci[variant], std::min(counted, other), std::max(counted, other)));
}

std::string Variants::name_by_change(Index variant) const {
  return text::clean(
      fmt::format("{}:{}>{}", loci[variant], other_alleles[variant], counted_alleles[variant]));
}

data::Names Variants::own_names(Notes& notes) const {
  const std::vector<Index> sharing = NameIndex(ids, "").repeated();
  if (sharing.empty()) return ids;
  std::map<Index, std::string> renamed;
  for (const Index j : sharing) renamed[j] = name_by_position(j);
  notes.push_back(
      fmt::format("{} SNPs share an id such as {}, and are named CHR:POSITION:ALLELE:ALLELE instead",
                  sharing.size(), text::shown(ids[sharing[0]])));
  data::Names result = with_replaced(ids, renamed);
  std::vector<Index> twins = NameIndex(result, "").repeated();
  std::erase_if(twins, [&](Index j) { return !renamed.contains(j); });
  if (twins.empty()) return result;
  std::map<std::string, Index> copies;
  for (const Index j : twins) {
    const Index copy = ++copies[name_by_change(j)];
    renamed[j] = name_by_change(j) + (copy == 1 ? "" : fmt::format("#{}", copy));
  }
  notes.warn(
      fmt::format("{} SNPs share their position and alleles too, as an insertion and a deletion can, and are "
                  "named like {}; new data must keep their alleles in this order",
                  twins.size(), text::shown(renamed[twins[0]])));
  return with_replaced(ids, renamed);
}

data::Names Variants::names(const data::Schema* training, Notes& notes) const {
  data::Names own = own_names(notes);
  if (training == nullptr || training->counted_alleles.size() == 0) return own;
  // An id that one file repeats may be unique in the other, so a SNP can go by any of its names.
  const NameIndex trained(training->features, "the training data");
  const NameIndex present(own, "");
  std::map<Index, std::string> renamed;
  std::vector<bool> claimed(training->features.size());
  for (const bool swapped : {false, true}) {
    for (Index j = 0; j < own.size(); ++j) {
      if (renamed.contains(j) || trained.has_exactly(own[j])) continue;
      const std::string counted = (swapped ? other_alleles : counted_alleles)[j];
      const std::string other = (swapped ? counted_alleles : other_alleles)[j];
      for (const std::string& name : {ids[j], name_by_position(j), name_by_change(j)}) {
        if (name == "." || !trained.has_exactly(name) || present.has_exactly(name)) continue;
        const Index feature = trained.find(name);
        if (claimed[feature] || training->counted_alleles[feature] != counted ||
            training->other_alleles[feature] != other)
          continue;
        claimed[feature] = true;
        renamed[j] = name;
        break;
      }
    }
  }
  if (renamed.empty()) return own;
  notes.push_back(
      fmt::format("found {} of the training data by id or position and alleles, under another name",
                  counted(std::ssize(renamed), "SNP")));
  return with_replaced(own, renamed);
}

}  // namespace les::input
