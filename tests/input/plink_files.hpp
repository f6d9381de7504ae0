#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "input/files.hpp"

namespace les::input::testing {

/// Writes g.fam, g.bim and g.bed, which holds `calls` after its magic number.
inline ReadOptions write_plink(const Folder& folder, const std::string& fam, const std::string& bim,
                               const std::string& calls) {
  folder.write("g.fam", fam);
  folder.write("g.bim", bim);
  return Folder::options_for(folder.write("g.bed", "\x6C\x1B\x01" + calls));
}

/// Five samples and three SNPs, packed by hand from PLINK's description of the format.
inline ReadOptions five_samples(const Folder& folder, const std::string& phenotypes = "1.5 -9 2.5 3.5 4.5") {
  std::string fam;
  std::istringstream values(phenotypes);
  std::string value;
  for (int s = 1; values >> value; ++s)
    fam += "f s" + std::to_string(s) + " 0 0 " + (s < 3 ? "1 " : "2 ") + value + "\n";
  return write_plink(folder, fam, "1\trs1\t0\t100\tA\tG\n1\trs2\t0\t2500\tC\tT\n2\trs3\t0\t100\tG\tT\n",
                     std::string("\xB4\x00\xFF\x02\x0A\x03", 6));
}

/// Four samples with these "FID IID"s. SNP j has the counts 2, 1, 0, 0 when j is even, and else 0, 0, 1, 2.
inline ReadOptions four_samples(const Folder& folder, const Strings& ids,
                                const std::string& bim = "1 rs1 0 100 A G\n") {
  std::string fam;
  for (std::size_t s = 0; s < ids.size(); ++s) fam += fmt::format("{} 0 0 1 {}.5\n", ids[s], s);
  std::string calls;
  for (Index j = 0; j < std::ranges::count(bim, '\n'); ++j) calls += j % 2 == 0 ? '\xF8' : '\x2F';
  return write_plink(folder, fam, bim, calls);
}

}  // namespace les::input::testing
