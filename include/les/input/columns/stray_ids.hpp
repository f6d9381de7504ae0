#pragma once

#include "les/data/dataset.hpp"
#include "les/input/notes.hpp"
#include "les/input/read_options.hpp"
#include "les/parallel/team.hpp"

namespace les::input {

/// Warns of features whose values look like identifiers, whatever their names and the file's format: whole
/// numbers that all differ, or that repeat only in short runs of rows. Samples are often numbered as they are
/// recruited, so such a column can predict well. Collective.
void warn_of_stray_ids(const parallel::Team& world, const data::Dataset& dataset, const ReadOptions& options,
                       Notes& notes);

}  // namespace les::input
