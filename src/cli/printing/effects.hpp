#pragma once

#include <vector>

#include "les/results/fit_file.hpp"

namespace les::cli {

/// What one fit selected. An effect is a standardised coefficient, or in an older result a raw one.
struct Effects {
  struct Feature {
    Index feature;
    double coefficient;
    double effect;
    std::vector<Index> groups{};  ///< all that hold it
  };
  struct Group {
    Index group;
    Index n_selected;
    double norm;    ///< of its coefficients
    double effect;  ///< the norm of its effects
    Index leader;   ///< the feature with the largest of those
  };

  Effects(const results::FitFile& result, const solver::Fit& fit);

  std::vector<Feature> features;  ///< group by group; one in several groups stands once
  std::vector<Group> groups;      ///< the largest effect first
};

}  // namespace les::cli
