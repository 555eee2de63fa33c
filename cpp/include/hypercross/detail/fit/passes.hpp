// The list of the kinds of pass, by which one that was sent to another process is made again.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "rows/exact_rows.hpp"
#include "rows/row_search.hpp"
#include "solve/cell_means.hpp"
#include "solve/regression.hpp"
#include "validate/rare_regions.hpp"
#include "validate/summary.hpp"

namespace hypercross::detail {

/// Throws std::invalid_argument if no kind has the name.
template <class... Kinds>
SharedPass pass_named(const std::string& name) {
  for (SharedPass pass : {SharedPass(std::make_shared<Kinds>())...})
    if (pass->name() == name) return pass;
  throw std::invalid_argument("the workers of a fit must have the same release of hypercross");
}

inline void archive_pass(Archive& archive, SharedPass& pass) {
  std::string name(archive.reading() ? "" : pass->name());
  archive(name);
  if (archive.reading())
    pass = pass_named<RangePass, SamplePass, SubsamplePass, NeighbourhoodPass, ExactRowsPass,
                      RegressionPass, CellMeansPass, SummaryPass, ResidualPass, CountPass,
                      RegionPass, MappedPass<OutsideRegions>, MappedPass<InnerInputs>,
                      MappedPass<InnerOutputs>, MappedPass<Selection>, MappedPass<Successes>,
                      GapPass, MissedRowsPass, RowNumberPass>(name);
  pass->fields(archive);
}

}  // namespace hypercross::detail
