#include "options/design_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numeric>
#include <sstream>

#include "printing/text.hpp"

namespace les::cli {
namespace {

constexpr Index kMostFeatures = 200'000'000;
constexpr Index kMostSimulatedRows = 100'000'000;

/// An item of a list, written ITEM or ITEMxCOUNT.
struct Repeated {
  std::string item;
  Index count = 1;
};

std::vector<Repeated> read_repeated(const Arguments& arguments, std::string_view option) {
  std::vector<Repeated> items;
  for (const std::string& text : arguments.list(option)) {
    const std::size_t mark = text.rfind('x');
    const auto count = mark == std::string::npos ? std::nullopt : to_integer(text.substr(mark + 1));
    items.push_back({std::string(trimmed(count ? text.substr(0, mark) : text)), count.value_or(1)});
    if (items.back().count < 1 || items.back().count > kMostFeatures) {
      arguments.refuse(option, fmt::format("repeats '{}' an impossible number of times", text));
    }
  }
  return items;
}

std::vector<Index> read_group_sizes(const Arguments& arguments) {
  std::vector<Index> sizes;
  Index total = 0;
  for (const auto& [item, count] : read_repeated(arguments, "group-sizes")) {
    const Index size = to_integer(item).value_or(0);
    if (size < 1) {
      arguments.refuse("group-sizes",
                       fmt::format("must list whole numbers above 0, as in 5,10x3, not '{}'", item));
    }
    if (size > (kMostFeatures - total) / count) {
      arguments.refuse("group-sizes", fmt::format("makes more than the limit of {} features", kMostFeatures));
    }
    total += size * count;
    sizes.insert(sizes.end(), count, size);
  }
  return sizes;
}

std::vector<double> read_coefficients(const Arguments& arguments, Index n_features) {
  std::vector<double> coefficients;
  for (const auto& [item, count] : read_repeated(arguments, "coefficients")) {
    const double value = to_number(item).value_or(NAN);
    if (std::isnan(value)) {
      arguments.refuse("coefficients", fmt::format("must list numbers, as in 2x3,-1,0x5, not '{}'", item));
    }
    if (count > n_features - std::ssize(coefficients)) {
      arguments.refuse("coefficients",
                       fmt::format("lists more than the {} features of the groups", n_features));
    }
    coefficients.insert(coefficients.end(), count, value);
  }
  if (std::ranges::count(coefficients, 0.0) == std::ssize(coefficients)) {
    arguments.refuse("coefficients", "must give at least one that is not zero, as in 2x3,-1");
  }
  coefficients.resize(n_features);
  return coefficients;
}

/// Appends `count` times KIND:SIZE:RHO, identity:SIZE or matrix:ENTRIES.
void append_blocks(study::Covariance& covariance, std::string text, Index count) {
  std::ranges::replace(text, ':', ' ');
  std::istringstream words(text);
  std::string kind;
  words >> kind;
  std::vector<double> values;
  for (std::string word; words >> word;) values.push_back(to_number(word).value_or(NAN));
  const bool numeric =
      !values.empty() && std::ranges::none_of(values, [](double x) { return std::isnan(x); });
  const bool sized =
      numeric && values[0] >= 1 && values[0] <= kMostFeatures && values[0] == std::floor(values[0]);
  const Index size = sized ? std::llround(values[0]) : 0;

  if (kind == "matrix" && numeric) {
    covariance.append(study::CovarianceBlock::matrix(values), count);
  } else if (kind == "identity" && sized && values.size() == 1) {
    covariance.append_independent(size * count);
  } else if (kind == "equal" && sized && values.size() == 2) {
    covariance.append(study::CovarianceBlock::equal(size, values[1]), count);
  } else if (kind == "ar1" && sized && values.size() == 2) {
    covariance.append(study::CovarianceBlock::autoregressive(size, values[1]), count);
  } else {
    throw InputError("write equal:SIZE:RHO, ar1:SIZE:RHO, identity:SIZE or matrix:ENTRIES");
  }
}

study::Covariance read_covariance(const Arguments& arguments, Index n_features) {
  study::Covariance covariance;
  for (const auto& [item, count] : read_repeated(arguments, "covariance")) {
    try {
      append_blocks(covariance, item, count);
    } catch (const InputError& error) {
      arguments.refuse("covariance", fmt::format("has the bad block '{}': {}", item, error.what()));
    }
    if (covariance.size() > n_features) {
      arguments.refuse("covariance",
                       fmt::format("covers more than the {} features of the groups", n_features));
    }
  }
  covariance.append_independent(n_features - covariance.size());
  return covariance;
}

study::Scenario read_own_design(const Arguments& arguments) {
  study::Scenario design;
  design.name = arguments.text("design", "custom");
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; };
  if (!std::ranges::all_of(design.name, is_plain) || to_integer(design.name)) {
    arguments.refuse("design", "must be a word of letters, digits, - and _, and not a number");
  }
  design.group_sizes = read_group_sizes(arguments);
  const Index n_features = std::reduce(design.group_sizes.begin(), design.group_sizes.end());
  design.coefficients = read_coefficients(arguments, n_features);
  design.covariance = read_covariance(arguments, n_features);
  return design;
}

std::vector<study::Scenario> read_examples(const Arguments& arguments, std::string_view fallback) {
  std::vector<study::Scenario> designs;
  for (const std::string& item : arguments.list("example", fallback)) {
    const Index number = to_integer(item).value_or(0);
    if (number < 1 || number > study::kPaperExamples) {
      arguments.refuse("example",
                       fmt::format("must list numbers from 1 to {}, not '{}'", study::kPaperExamples, item));
    }
    if (std::ranges::count(designs, number, &study::Scenario::example) > 0) {
      arguments.refuse("example", fmt::format("names {} twice; give it once", number));
    }
    designs.push_back(study::paper_example(number));
  }
  return designs;
}

}  // namespace

OptionGroup design_options() {
  return {"Designs (in a list, ITEMxN repeats an item)",
          {{"example", "LIST", "the paper's examples (default 1,2,3,4; none beside a design of your own)"},
           {"replicates", "N", "data sets of each design (default 1000)"},
           {"n", "N", "rows in a training set, and in its tuning set (default 100)"},
           {"snr", "X", "the signal-to-noise ratio b'Sigma b / sigma^2 (default 3)"},
           {"design", "NAME", "what to call your own design (default custom)"},
           {"group-sizes", "LIST", "its groups, as in 10x4,5x2"},
           {"coefficients", "LIST", "its first coefficients, as in 2x3,0,-1; the rest are 0"},
           {"covariance", "LIST",
            "its first blocks, each equal:SIZE:RHO, ar1:SIZE:RHO, identity:SIZE or matrix:ENTRIES; the other "
            "features are independent"}}};
}

std::vector<study::Scenario> read_designs(const Arguments& arguments, SettingsText& settings) {
  const bool has_own = arguments.has("group-sizes");
  for (const char* option : {"design", "coefficients", "covariance"}) {
    if (arguments.has(option) && !has_own) arguments.refuse(option, "is part of a design; add --group-sizes");
  }
  std::vector<study::Scenario> designs = read_examples(arguments, has_own ? "" : "1,2,3,4");
  if (has_own) designs.push_back(read_own_design(arguments));

  std::vector<std::string_view> names;
  for (study::Scenario& design : designs) {
    design.n = arguments.integer("n", design.n, 3, kMostSimulatedRows);
    design.signal_to_noise = arguments.number("snr", design.signal_to_noise, kPositive);
    if (!std::isfinite(design.sigma())) arguments.refuse("snr", "and --coefficients make the noise overflow");
    names.emplace_back(design.name);
  }
  settings.add("example", fmt::format("{}", fmt::join(names, ",")));
  settings.add("n", std::to_string(designs.front().n));
  settings.add("snr", fmt::to_string(designs.front().signal_to_noise));
  for (const char* option : {"group-sizes", "coefficients", "covariance"}) {
    settings.add(option, fmt::format("{}", fmt::join(arguments.list(option), ",")));
  }
  return designs;
}

}  // namespace les::cli
