#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "les/input/read_dataset.hpp"
#include "les/study/study.hpp"
#include "options/arguments.hpp"
#include "printing/console.hpp"

/// The options that several commands share: each group's help, and what it is read into.
namespace les::cli {

OptionGroup general_options();
OptionGroup data_options();
OptionGroup format_options();
OptionGroup path_options(std::string_view default_penalties, const std::vector<Option>& extra);
OptionGroup tuning_options(std::string_view default_rules, const std::vector<Option>& extra);
OptionGroup run_options(bool shards);
Option group_weights_option();
Option measure_option();

/// The names of an enumeration's values, in its order.
inline const std::vector<std::string_view> kMissingNames{"error", "drop", "mean"};
inline const std::vector<std::string_view> kSolverNames{"auto", "gpbb"};
inline const std::vector<std::string_view> kDfNames{"exact", "randomized"};

/// The option that sets a penalty's shape; empty when it has none.
std::string_view shape_option(std::string_view penalty);

/// Takes the data's path from the last operand.
input::ReadOptions read_options(const Arguments& arguments);

/// The penalties and rules that are asked for, or else the defaults given here. Warns of options that they
/// leave without effect.
study::Study read_methods(const Arguments& arguments, Console& console, std::string_view default_penalties,
                          std::string_view default_rules);

inline constexpr std::string_view kPaperPenalties =
    "lasso,ortho-group-lasso,group-bridge,sparse-group-lasso,les";
inline constexpr Index kMostReplicates = 10'000'000;

study::Shard read_shard(const Arguments& arguments);
bool has_rule(const tuning::Plan& plan, tuning::Rule rule);
bool cross_validates(const tuning::Plan& plan);
/// An adaptive penalty cross-validates its first stage when no rule is given.
bool uses_folds(const solver::Settings& settings, const tuning::Plan& plan);

/// The value of -o, checked to be writable and none of `inputs` nor the config file. Collective.
std::string checked_output(const Arguments& arguments, std::vector<std::string> inputs);

}  // namespace les::cli
