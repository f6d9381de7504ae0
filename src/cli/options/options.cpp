#include "options/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <limits>
#include <set>

#include "les/files/output_file.hpp"
#include "les/input/samples/row_variables.hpp"
#include "printing/text.hpp"

namespace les::cli {
namespace {

constexpr Index kMostLambdas = 100'000;
constexpr Index kMostShapes = 1'000;
constexpr Index kMostFits = 1'000'000;
constexpr Index kMostFolds = 1'000'000;

const model::FamilyTraits& read_family(const Arguments& arguments) {
  std::vector<std::string_view> names;
  for (const model::FamilyTraits* family : model::all_families()) names.push_back(family->name);
  return *model::all_families()[arguments.choice("family", names)];
}

/// Calls `parse`, whose InputError may begin with the option's name.
template <class Parse>
decltype(auto) on_behalf_of(const Arguments& arguments, std::string_view option, std::string_view lead,
                            const Parse& parse) {
  try {
    return parse();
  } catch (const InputError& error) {
    std::string_view why = error.what();
    if (why.starts_with("--")) why.remove_prefix(why.find(' ') + 1);  // refuse() names the option
    arguments.refuse(option, fmt::format("{}{}", lead, why));
  }
}

Index read_window(const Arguments& arguments) {
  if (!arguments.has("window")) return 0;
  std::string digits = arguments.text("window");
  std::ranges::transform(digits, digits.begin(), [](unsigned char c) { return std::tolower(c); });
  const std::size_t unit_start = std::min(digits.find_first_of("kmb"), digits.size());
  const std::string unit = digits.substr(unit_start);
  const double scale = unit == "mb" ? 1e6 : unit == "kb" ? 1e3 : unit.empty() || unit == "bp" ? 1 : 0;
  const double length = scale * to_number(digits.substr(0, unit_start)).value_or(0);
  if (length < 1 || length > 1e12) {
    arguments.refuse("window", fmt::format("must be a length such as 250000, 250kb or 5Mb, not '{}'",
                                           arguments.text("window")));
  }
  return std::llround(length);
}

void read_text_layout(const Arguments& arguments, input::ReadOptions& options) {
  constexpr Index kMostLines = 1'000'000'000;
  if (arguments.has("skip-rows")) options.skip_rows = arguments.integer("skip-rows", 0, 0, kMostLines);
  if (arguments.has("header-rows")) options.header_rows = arguments.integer("header-rows", 1, 1, kMostLines);
  if (!arguments.has("no-header")) return;
  if (options.header_rows) arguments.refuse("no-header", "contradicts --header-rows; give one of them");
  options.header_rows = 0;
}

/// The items of a list, each checked by `parse`, which throws InputError.
template <class Parse>
auto read_names(const Arguments& arguments, std::string_view option, std::string_view fallback,
                const Parse& parse) {
  std::vector<decltype(parse(fallback))> items;
  std::set<std::string> seen;
  for (const std::string& name : arguments.list(option, fallback)) {
    if (!seen.insert(name).second)
      arguments.refuse(option, fmt::format("names {} twice; give it once", name));
    items.push_back(on_behalf_of(arguments, option, "is wrong: ", [&] { return parse(name); }));
  }
  return items;
}

/// What all penalties have in common.
solver::Settings read_path_settings(const Arguments& arguments) {
  solver::Settings settings;
  settings.family = read_family(arguments).name;
  settings.lambdas = arguments.numbers("lambda", kPositive);
  std::ranges::reverse(settings.lambdas);
  if (std::ssize(settings.lambdas) > kMostLambdas) {
    arguments.refuse("lambda", fmt::format("takes at most {} values", kMostLambdas));
  }
  settings.n_lambda = arguments.integer("n-lambda", settings.n_lambda, 1, kMostLambdas);
  settings.lambda_min_ratio = arguments.number("lambda-min-ratio", 0, kProperFraction);
  settings.tolerance = arguments.number("tol", settings.tolerance, kProperFraction);
  settings.max_rounds = arguments.integer("max-rounds", settings.max_rounds, 1, 1'000'000'000);
  settings.max_features = arguments.integer("max-features", solver::kNoLimit, 0, solver::kNoLimit);
  settings.max_groups = arguments.integer("max-groups", solver::kNoLimit, 0, solver::kNoLimit);
  settings.method = static_cast<solver::Method>(arguments.choice("solver", kSolverNames));
  return settings;
}

std::vector<double> read_shapes(const Arguments& arguments, std::string_view option, Index n_lambdas) {
  const Range& range = option == "alpha" ? kPositive : option == "mix" ? kUnitInterval : kProperFraction;
  std::vector<double> shapes = arguments.numbers(option, range);
  if (std::ssize(shapes) > kMostShapes || std::ssize(shapes) * n_lambdas > kMostFits) {
    arguments.refuse(
        option, fmt::format("takes at most {} values, and the grid at most {} fits", kMostShapes, kMostFits));
  }
  return shapes;
}

std::vector<solver::Settings> read_penalties(const Arguments& arguments, Console& console,
                                             std::string_view fallback) {
  const solver::Settings common = read_path_settings(arguments);
  const Index n_lambdas = common.lambdas.empty() ? common.n_lambda : std::ssize(common.lambdas);
  std::vector<solver::Settings> penalties;
  for (const model::PenaltyTraits& traits :
       read_names(arguments, "penalty", fallback, model::penalty_traits)) {
    penalties.emplace_back(common).penalty = traits.name;
  }
  for (const std::string_view option : {"alpha", "mix", "power"}) {
    const std::vector<double> shapes = read_shapes(arguments, option, n_lambdas);
    bool used = shapes.empty();
    for (solver::Settings& settings : penalties) {
      if (shape_option(settings.penalty) != option) continue;
      settings.shapes = shapes;
      used = true;
    }
    if (!used) {
      console.warn(fmt::format("--{} has no effect on {}", option, arguments.text("penalty", fallback)));
    }
  }
  return penalties;
}

tuning::Plan read_plan(const Arguments& arguments, std::string_view fallback) {
  tuning::Plan plan;
  plan.rules = read_names(arguments, "tune", fallback, tuning::parse_rule);
  plan.folds = arguments.integer("folds", plan.folds, 2, kMostFolds);
  plan.search = static_cast<tuning::Search>(arguments.choice("search", {"grid", "guided"}));
  plan.patience = arguments.integer("patience", plan.patience, 1, kMostLambdas);
  plan.df = static_cast<tuning::DfMethod>(arguments.choice("df", kDfNames));
  plan.measure = arguments.text("measure", plan.measure);
  plan.seed = arguments.integer("seed", 1, 0, std::numeric_limits<Index>::max());
  const model::FamilyTraits& family = read_family(arguments);
  on_behalf_of(arguments, "measure", "", [&] { model::measure_of(family, plan.measure); });
  return plan;
}

void warn_of_idle_options(const Arguments& arguments, Console& console, const study::Study& study) {
  const tuning::Plan& plan = study.plan;
  const auto warn_if = [&](bool idle, std::string_view option, std::string_view when) {
    if (idle && arguments.has(option)) console.warn(fmt::format("--{} has no effect {}", option, when));
  };
  const bool has_folds = std::ranges::any_of(
      study.penalties, [&](const solver::Settings& settings) { return uses_folds(settings, plan); });
  const bool holds_out = has_rule(plan, tuning::Rule::kHoldout);
  warn_if(arguments.has("lambda"), "n-lambda", "beside --lambda");
  warn_if(arguments.has("lambda"), "lambda-min-ratio", "beside --lambda");
  warn_if(!has_folds, "folds", "without --choose cv or cv-1se");
  warn_if(!cross_validates(plan), "fold-ids", "without --choose cv or cv-1se");
  warn_if(cross_validates(plan) && arguments.has("fold-ids"), "folds", "beside --fold-ids");
  warn_if(!holds_out, "holdout", "without --choose holdout");
  warn_if(plan.search != tuning::Search::kGuided, "patience", "without --search guided");
  warn_if(
      plan.search == tuning::Search::kGuided && !has_folds && plan.rules == std::vector{tuning::Rule::kNone},
      "search", "with --choose none, since no rule guides it");
  warn_if(!holds_out && !has_folds && !arguments.has("holdout-fraction"), "measure",
          "without --choose cv, cv-1se or holdout");
}

}  // namespace

std::string_view shape_option(std::string_view penalty) {
  constexpr std::array<std::string_view, 4> kOptions{"", "alpha", "mix", "power"};
  return kOptions.at(static_cast<std::size_t>(model::penalty_traits(penalty).shape));
}

bool has_rule(const tuning::Plan& plan, tuning::Rule rule) {
  return std::ranges::count(plan.rules, rule) > 0;
}

bool cross_validates(const tuning::Plan& plan) {
  return has_rule(plan, tuning::Rule::kCv) || has_rule(plan, tuning::Rule::kCvOneSe);
}

bool uses_folds(const solver::Settings& settings, const tuning::Plan& plan) {
  return cross_validates(plan) ||
         (model::penalty_traits(settings.penalty).adaptive && has_rule(plan, tuning::Rule::kNone));
}

input::ReadOptions read_options(const Arguments& arguments) {
  input::ReadOptions options;
  options.path = arguments.operands().back();
  options.response = arguments.text("response");
  options.groups_file = arguments.text("groups");
  options.drop = arguments.list("drop");
  options.keep = arguments.list("keep");
  options.missing_codes = arguments.list("na");
  options.id_columns = arguments.list("id");
  options.references = arguments.list("reference");
  options.row_order = arguments.has("row-order");
  options.new_levels =
      static_cast<input::NewLevels>(arguments.choice("new-levels", {"error", "reference", "missing"}));
  read_text_layout(arguments, options);
  options.missing = static_cast<input::Missing>(arguments.choice("missing", kMissingNames));
  options.family = read_family(arguments).name;
  options.case_label = arguments.text("case");
  options.family_given = arguments.has("family");
  options.layer = arguments.text("layer");
  for (const input::RowVariable& kind : input::row_variables()) {
    if (!arguments.text(kind.option).empty())
      options.row_columns.emplace(kind.option, arguments.text(kind.option));
  }
  options.unpenalized = arguments.list("unpenalized");
  options.factors = arguments.list("factors");
  options.pheno_file = arguments.text("pheno");
  options.covariate_file = arguments.text("covariates");
  options.window = read_window(arguments);
  options.features_in_rows = arguments.has("features-in-rows");
  options.delimiter = arguments.text("delimiter");
  options.decimal = arguments.text("decimal");
  options.encoding = arguments.text("encoding");
  using Values = model::FamilyTraits::Values;
  const Values values = read_family(arguments).values;
  if (arguments.command() == "predict") return options;  // a model knows its own family
  if (arguments.has("case") && values != Values::kClasses && values != Values::kTimes)
    arguments.refuse("case", "needs --family binomial or cox");
  for (const input::RowVariable& kind : input::row_variables()) {
    if (!arguments.has(kind.option) || !kind.only_for || kind.only_for == values) continue;
    const auto* const family =
        *std::ranges::find(model::all_families(), *kind.only_for, &model::FamilyTraits::values);
    arguments.refuse(kind.option, fmt::format("needs --family {}", family->name));
  }
  return options;
}

study::Study read_methods(const Arguments& arguments, Console& console, std::string_view default_penalties,
                          std::string_view default_rules) {
  study::Study study;
  study.plan = read_plan(arguments, default_rules);
  study.penalties = read_penalties(arguments, console, default_penalties);
  warn_of_idle_options(arguments, console, study);
  if (!arguments.has("search") && !has_rule(study.plan, tuning::Rule::kNone))
    console.advise_if_slow(
        "--search guided ends each path past its best fit, and is often several times faster");
  return study;
}

study::Shard read_shard(const Arguments& arguments) {
  const std::string text = arguments.text("shard", "0/1");
  const std::size_t slash = text.find('/');
  const study::Shard shard{to_integer(text.substr(0, slash)).value_or(-1),
                           slash == std::string::npos ? 0 : to_integer(text.substr(slash + 1)).value_or(0)};
  if (shard.index < 0 || shard.index >= shard.count || shard.count > kMostReplicates) {
    arguments.refuse("shard", fmt::format("must be I/N with I from 0 to N - 1, as in 0/4, not '{}'", text));
  }
  return shard;
}

std::string checked_output(const Arguments& arguments, std::vector<std::string> inputs) {
  if (!arguments.has("output")) throw InputError("no output is named; add -o FILE");
  std::string output = arguments.text("output");
  if (arguments.has("config")) inputs.push_back(arguments.text("config"));
  on_first_rank([&] { files::check_output(output, inputs); });
  return output;
}

}  // namespace les::cli
