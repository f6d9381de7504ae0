#pragma once

#include <string>
#include <vector>

#include "les/results/fit_file.hpp"
#include "les/results/study_file.hpp"
#include "options/pick.hpp"
#include "printing/console.hpp"
#include "printing/table.hpp"

/// Results as people and programs read them. A run and `les show` print the same text.
namespace les::cli {

std::string fit_text(const results::FitFile& result, const Pick& pick);
Facts fit_facts(const results::FitFile& result, const Pick& pick);
/// `coefficients`, `path`, `search`, `groups` and `models`, as far as they apply.
std::vector<Table> fit_tables(const results::FitFile& result, const Pick& pick);
Table path_table(const results::FitFile& result);
/// One line on what a guided or limited search did; else empty.
std::string search_text(const results::FitFile& result);

/// The paper's Table 1 or Table 2.
std::string study_text(const results::StudyFile& study);
Facts study_facts(const results::StudyFile& study);
/// `summary`, `groups`, `features` and `replicates`.
std::vector<Table> study_tables(const results::StudyFile& study);
/// One line for each kind of warning that the replicates raised.
void warn_of_replicates(Console& console, const study::StudyResult& result);

}  // namespace les::cli
