#include <algorithm>

#include "options/options.hpp"
#include "printing/report.hpp"
#include "printing/stability_report.hpp"

namespace les::cli {
namespace {

enum class Format : std::uint8_t { kText, kCsv, kJson };

Facts provenance_facts(const results::Provenance& provenance) {
  return {{"kind", provenance.kind},
          {"format_version", provenance.format_version},
          {"version", provenance.version},
          {"command", provenance.command},
          {"seed", static_cast<Index>(provenance.seed)},
          {"ranks", provenance.ranks},
          {"ranks_per_fit", provenance.ranks_per_fit},
          {"input_fingerprint", provenance.input_fingerprint},
          {"family", provenance.family},
          {"unconverged", provenance.unconverged}};
}

std::string render(const Arguments& arguments, Format format, const results::Provenance& provenance,
                   const Facts& own, std::vector<Table> tables) {
  std::vector<std::string_view> names;
  names.reserve(tables.size());
  for (const Table& table : tables) names.emplace_back(table.name);
  const Table& table = tables[arguments.choice("table", names)];
  if (format != Format::kJson) return format == Format::kCsv ? table_csv(table) : table_text(table);

  Facts facts = provenance_facts(provenance);
  facts.insert(facts.end(), own.begin(), own.end());
  if (arguments.has("table")) return tables_json(facts, {table});
  std::erase_if(tables, [](const Table& each) { return each.name == "replicates"; });
  return tables_json(facts, tables);
}

ExitStatus run_show(const Arguments& arguments, Console& console) {
  const auto format = static_cast<Format>(arguments.choice("format", {"text", "csv", "json"}));
  const bool as_run = format == Format::kText && !arguments.has("table");
  const std::string& path = arguments.operands().front();
  on_first_rank([&] {
    const results::Provenance provenance = results::read_provenance(path);
    for (const Option& option : pick_options().options) {
      if (provenance.kind != "fit" && arguments.has(option.name))
        arguments.refuse(option.name, "is for a result of `les fit`, which holds a path; leave it out");
    }
    if (provenance.kind == "fit") {
      const results::FitFile fit = results::read_fit(path);
      const Pick pick = read_pick(arguments, console, fit);
      console.print(as_run
                        ? fit_text(fit, pick)
                        : render(arguments, format, provenance, fit_facts(fit, pick), fit_tables(fit, pick)));
      for (const std::string& warning : fit.warnings) console.warn(warning);
    } else if (provenance.kind == "stability") {
      const results::StabilityFile stability = results::read_stability(path);
      console.print(as_run ? stability_text(stability)
                           : render(arguments, format, provenance, stability_facts(stability),
                                    stability_tables(stability)));
      for (const std::string& sentence : stability.result.advice()) console.warn(sentence);
    } else {
      const results::StudyFile study = results::read_study(path);
      console.print(as_run ? study_text(study)
                           : render(arguments, format, provenance, study_facts(study), study_tables(study)));
      warn_of_replicates(console, study.result);
    }
    if (provenance.unconverged > 0) {
      console.warn(counted(provenance.unconverged, "fit") + " did not converge to the tolerance");
    }
  });
  return ExitStatus::kDone;
}

}  // namespace

Command show_command() {
  const OptionGroup output{
      "Output",
      {{"format", "NAME", "text (default), csv or json"},
       {"table", "NAME",
        "coefficients, groups, models, path or search for a fit; groups or features for stability; "
        "summary, groups, features or replicates for a study"}}};
  return {"show",
          "print a result again",
          {"RESULT.h5"},
          {output, pick_options(), general_options()},
          "  les show fit.h5\n"
          "  les show fit.h5 --choose cv-1se\n"
          "  les show fit.h5 --format csv > coefficients.csv\n"
          "  les show splits.h5 --format csv --table groups\n",
          run_show};
}

}  // namespace les::cli
