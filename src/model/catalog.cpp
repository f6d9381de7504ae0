#include "les/model/catalog.hpp"

#include <array>
#include <cmath>

#include "les/parallel/error.hpp"
#include "penalties/list.hpp"

namespace les::model {
namespace {

struct Entry {
  PenaltyTraits traits;
  std::unique_ptr<Penalty> (*make)(double shape);
};

constexpr std::array kCatalog{
    Entry{{.name = "les", .shape = Shape::kAlpha, .overlaps = true}, make_les},
    Entry{{.name = "adaptive-les", .shape = Shape::kAlpha, .overlaps = true, .adaptive = true}, make_les},
    Entry{{.name = "lasso", .overlaps = true}, make_lasso},
    Entry{{.name = "group-lasso"}, make_group_lasso},
    Entry{{.name = "ortho-group-lasso", .orthonormal = true}, make_group_lasso},
    Entry{{.name = "sparse-group-lasso", .shape = Shape::kMix}, make_sparse_group_lasso},
    Entry{{.name = "group-bridge", .shape = Shape::kPower, .convex = false}, make_group_bridge},
    Entry{{.name = "linf"}, make_linf},
};

const Entry& find_entry(std::string_view name) {
  std::string names;
  for (const Entry& entry : kCatalog) {
    if (entry.traits.name == name) return entry;
    names.append(names.empty() ? "" : ", ").append(entry.traits.name);
  }
  throw InputError("--penalty: there is no penalty '" + std::string(name) + "'; choose from " + names);
}

}  // namespace

Rescaled rescale(Shape kind, double shape, double response_unit) {
  if (kind == Shape::kAlpha) return {shape * response_unit, response_unit * response_unit};
  return {shape, kind == Shape::kPower ? std::pow(response_unit, 2 - shape) : response_unit};
}

std::vector<PenaltyTraits> all_penalties() {
  std::vector<PenaltyTraits> all;
  all.reserve(kCatalog.size());
  for (const Entry& entry : kCatalog) all.push_back(entry.traits);
  return all;
}

PenaltyTraits penalty_traits(std::string_view name) {
  return find_entry(name).traits;
}

std::unique_ptr<Penalty> make_penalty(std::string_view name, double shape) {
  return find_entry(name).make(shape);
}

}  // namespace les::model
