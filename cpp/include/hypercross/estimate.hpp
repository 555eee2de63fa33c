// A figure, and how far it can be trusted.
#pragma once

#include <vector>

namespace hypercross {

/// A value with a 90% interval, which holds both the sampling error and the model's.
struct Estimate {
  double value = 0, low = 0, high = 0;
  /// Empty, unless the figure rests on a region with few runs or none. It is then a point there.
  std::vector<double> missing_run{};
};

}  // namespace hypercross
