// Chooses the operator that a space's bases call for.
#pragma once

#include <cstddef>
#include <memory>

#include "operator.hpp"
#include "table_operator.hpp"
#include "term_operator.hpp"

namespace hypercross::detail {

/// For `width` outputs, and about `points` points each time that the tables are filled.
inline std::shared_ptr<const Operator> make_operator(const Space& space, double points,
                                                     std::size_t width) {
  if (space.blocks().has_tables())
    return std::make_shared<const TableOperator>(space, points, width);
  return std::make_shared<const TermOperator>(space, width);
}

}  // namespace hypercross::detail
