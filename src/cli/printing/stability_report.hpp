#pragma once

#include <string>
#include <vector>

#include "les/results/stability_file.hpp"
#include "printing/table.hpp"

namespace les::cli {

/// The selected groups, the stable features, and the promise.
std::string stability_text(const results::StabilityFile& stability);
Facts stability_facts(const results::StabilityFile& stability);
/// `groups`, which lists all, and `features`, which lists those that some half kept. The likeliest come
/// first.
std::vector<Table> stability_tables(const results::StabilityFile& stability);

}  // namespace les::cli
