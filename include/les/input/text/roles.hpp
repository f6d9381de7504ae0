#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "les/input/source.hpp"
#include "les/input/text/census.hpp"
#include "les/input/text/oriented_cells.hpp"

namespace les::input {

enum class Role : std::uint8_t {
  kUnused,
  kFeature,
  kVariable,
  kUnnamed,
  kIdentifier,  ///< whatever it holds
  kIdentifierOrFeature,
  kIdentifierOrUnused,
};

/// What the names of a text file's variables and the options say of each, before any value is seen.
struct TextRoles {
  /// `distinct` are the variables' names, made to differ. `others` are the file's columns outside its table.
  TextRoles(const text::OrientedCells& oriented, const data::Names& distinct, const data::Names& others,
            const Request& request);

  std::vector<Role> roles;
  std::vector<text::Census::Plan> plans;
  std::unordered_map<Index, const data::Factor*> known_factors;  ///< of the training data
  std::vector<std::string> ids_found;                            ///< the names of --id that the file has
  std::vector<Index> metadata;  ///< what the exporting program adds, which is unused unless it is asked for
  std::vector<Index> named_like_ids;  ///< but for those that the options want as features or variables
  std::vector<Index> wanted_ids;      ///< the request's variables that hold ids
  std::vector<bool> asked_for;        ///< as a feature, by --keep with its full name or by --factors
  bool plink_raw;
  bool snps_by_id = false;       ///< the training data named them as a .bim file does, without the allele
  bool plink_phenotype = false;  ///< the response is the .raw file's own

 private:
  void assign_for_training(const text::OrientedCells& oriented, const data::Names& distinct,
                           const data::Names& others, const Request& request);
  void assign_to_match(const text::OrientedCells& oriented, const data::Names& names, const Request& request);
  void assign_variables(const NameIndex& index, const Request& request);
};

/// A header holds the response's name; for data without one, the name of a feature.
text::HeaderTest header_test(const Request& request);

/// Splits a heading of PLINK's .raw, such as rs1_A or rs1_A(/G), into the SNP's id and the counted allele.
std::pair<std::string, std::string> snp_and_allele(const std::string& heading);

}  // namespace les::input
