#include "les/results/study_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "les/parallel/error.hpp"
#include "replicate_parts.hpp"
#include "result_parts.hpp"

namespace les::results {
namespace {

std::string method_group(const study::MethodResult& method) {
  const std::string top = method.example.empty() ? "splits" : "simulation/" + method.example;
  return fmt::format("{}/{}/{}", top, method.penalty, method.tune);
}

void write_tally(hdf5::File& file, const std::string& object, const study::Tally& tally) {
  std::vector<std::int32_t> counts(tally.size);
  for (const auto& [item, count] : tally.counts) counts[item] = static_cast<std::int32_t>(count);
  file.write(object, counts);
}

study::Tally read_tally(const hdf5::File& file, const std::string& object) {
  const auto counts = file.read<std::int32_t>(object);
  study::Tally tally{std::ssize(counts), {}};
  for (Index item = 0; item < tally.size; ++item) {
    if (counts[item] != 0) tally.counts[item] = counts[item];
  }
  return tally;
}

void write_method(hdf5::File& file, const study::MethodResult& method) {
  const std::string group = "/" + method_group(method) + "/";
  for (const auto& [name, values] : method.measures) {
    if (name.starts_with("n_")) {
      file.write(group + name, std::vector<Index>(values.begin(), values.end()));
    } else {
      file.write(group + name, values);
    }
  }
  write_tally(file, group + "feature_frequency", method.features);
  write_tally(file, group + "group_frequency", method.groups);
}

study::MethodResult read_method(const hdf5::File& file, const std::string& listed, Index n_replicates) {
  const std::filesystem::path names(listed);
  study::MethodResult method;
  method.tune = names.filename();
  method.penalty = names.parent_path().filename();
  if (listed.starts_with("simulation/")) method.example = names.parent_path().parent_path().filename();
  const std::string group = "/" + listed + "/";
  for (const std::string& name : file.children("/" + listed)) {
    if (!name.ends_with("_frequency"))
      method.measures[name] = read_sized<double>(file, group + name, n_replicates);
  }
  method.features = read_tally(file, group + "feature_frequency");
  method.groups = read_tally(file, group + "group_frequency");
  return method;
}

void write_warnings(hdf5::File& file, const std::vector<study::Warning>& warnings) {
  std::vector<std::string> texts;
  std::vector<Index> replicates;
  std::vector<Index> counts;
  for (const study::Warning& warning : warnings) {
    texts.push_back(warning.text);
    replicates.push_back(warning.replicate);
    counts.push_back(warning.count);
  }
  file.write("/warnings", texts);
  file.write("/warning_replicates", replicates);
  file.write("/warning_counts", counts);
}

std::vector<study::Warning> read_warnings(const hdf5::File& file) {
  const auto texts = file.read_strings("/warnings");
  const auto replicates = read_sized<Index>(file, "/warning_replicates", std::ssize(texts));
  const auto counts = read_sized<Index>(file, "/warning_counts", std::ssize(texts));
  std::vector<study::Warning> warnings;
  warnings.reserve(texts.size());
  for (std::size_t i = 0; i < texts.size(); ++i) warnings.push_back({texts[i], replicates[i], counts[i]});
  return warnings;
}

void write_replicates(hdf5::File& file, const study::StudyResult& result) {
  write_shard(file, result.shard, result.total);
  std::vector<std::string> listed;
  for (const study::MethodResult& method : result.methods) {
    write_method(file, method);
    listed.push_back(method_group(method));
  }
  file.write("/methods", listed);
  write_warnings(file, result.warnings);
}

study::StudyResult read_replicates(const hdf5::File& file) {
  study::StudyResult result;
  result.replicates = read_shard(file, result.shard, result.total);
  for (const std::string& listed : file.read_strings("/methods")) {
    result.methods.push_back(read_method(file, listed, std::ssize(result.replicates)));
  }
  require(!result.methods.empty(), file, "/methods");
  result.warnings = read_warnings(file);
  result.unconverged = number<Index>(file, "unconverged");
  return result;
}

void write_designs(hdf5::File& file, const std::vector<DesignSummary>& designs) {
  for (const DesignSummary& design : designs) {
    const std::string group = "/designs/" + design.name;
    file.write(group + "/coef", design.coefficients);
    file.write(group + "/group_sizes", design.group_sizes);
    file.set_attribute("n", design.n, group);
    file.set_attribute("sigma", design.sigma, group);
  }
}

std::vector<DesignSummary> read_designs(const hdf5::File& file, const study::StudyResult& result) {
  std::vector<DesignSummary> designs;
  for (const study::MethodResult& method : result.methods) {
    if (!designs.empty() && designs.back().name == method.example) continue;
    const std::string group = "/designs/" + method.example;
    designs.push_back({method.example, number<Index>(file, "n", group), number<double>(file, "sigma", group),
                       file.read<Index>(group + "/group_sizes"), file.read<double>(group + "/coef")});
  }
  return designs;
}

void write_splits_data(hdf5::File& file, const StudyFile& study) {
  write_features(file, study.feature_names, study.groups);
  write_row_sets(file, "/test_rows", study.test_rows);
}

void read_splits_data(const hdf5::File& file, StudyFile& study) {
  study.feature_names = file.read_names("/feature_names");
  study.groups = read_groups(file, study.feature_names.size());
  for (const study::MethodResult& method : study.result.methods) {
    require(method.features.size == study.groups.n_features && method.groups.size == study.groups.size(),
            file, "/" + method_group(method));
  }
  study.test_rows = read_row_sets(file, "/test_rows", std::ssize(study.result.replicates));
}

}  // namespace

void write_study(const std::string& path, const StudyFile& study) {
  write_file(path, study.provenance, [&](hdf5::File& file) {
    write_replicates(file, study.result);
    write_designs(file, study.designs);
    if (study.provenance.kind == "splits") write_splits_data(file, study);
  });
}

StudyFile read_study(const std::string& path) {
  StudyFile study;
  study.provenance = read_provenance(path);
  if (study.provenance.kind != "splits" && study.provenance.kind != "simulate") {
    throw InputError(fmt::format("{} is a result of `les {}`; give one from `les splits` or `les simulate`",
                                 path, study.provenance.kind));
  }
  const auto file = hdf5::File::open(path);
  study.result = read_replicates(file);
  if (study.provenance.kind == "splits") {
    read_splits_data(file, study);
  } else {
    study.designs = read_designs(file, study.result);
  }
  return study;
}

}  // namespace les::results
