// The rows with their inputs in the coordinates on which a fit works.
#pragma once

#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include "../../support/warp.hpp"
#include "mapped.hpp"

namespace hypercross::detail {

struct InnerInputs {
  static constexpr std::string_view name = "inner inputs";

  std::vector<Warp> warps;  ///< one for each input

  void fields(Archive& archive) { archive(warps); }

  Rows operator()(Rows rows) const {
    Vector inputs = entries_of(rows.X);
    for (std::size_t i = 0; i < inputs.size(); pace(i++))
      inputs[i] = warps[i % warps.size()].inner(inputs[i]);
    rows.own(std::move(inputs), entries_of(rows.y));
    return rows;
  }
};

}  // namespace hypercross::detail
