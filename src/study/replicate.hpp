#pragma once

#include <functional>
#include <string>
#include <vector>

#include "les/study/study.hpp"
#include "les/tuning/tuner.hpp"

namespace les::study {

/// What one method chose in one replicate, and how well that did.
struct Outcome {
  double lambda = 0;
  double shape = 0;
  std::vector<Index> features;
  std::vector<Index> groups;
  std::vector<double> scores;
  std::vector<std::string> warnings;

  template <class Archive>
  void fields(Archive& archive) {
    archive(lambda, shape, features, groups, scores, warnings);
  }
};

/// A study's record of one task. Checkpoints hold it, so its layout is part of their format.
struct Replicate {
  std::vector<Outcome> outcomes;  ///< by penalty, then by rule
  Index unconverged = 0;

  template <class Archive>
  void fields(Archive& archive) {
    archive(outcomes, unconverged);
  }
};

/// Gives a chosen fit's scores. Collective.
using Score = std::function<std::vector<double>(const solver::Fit&)>;

/// The study's plan, with the seed of one replicate.
tuning::Plan plan_for(const Study& study, Index replicate);

/// Tunes and scores every method on the tuner's training rows. Collective.
Replicate compare_methods(tuning::Tuner& tuner, const data::Groups& groups, const Study& study,
                          const tuning::Plan& plan, const Score& score, farm::Task& task);

/// Gathers the replicates of a study into its result.
class Collector {
 public:
  Collector(const Study& study, std::vector<std::string> score_names);
  void add_example(const std::string& name, const data::Groups& groups);
  /// `records` holds packed Replicates, by replicate and then by example.
  StudyResult collect(const std::vector<std::string>& records);

 private:
  void add(MethodResult& method, const Outcome& outcome, Index replicate);

  const Study& study_;
  std::vector<std::string> score_names_;
  StudyResult result_;
};

}  // namespace les::study
