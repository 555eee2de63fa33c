// Something that the user of a fitted model should know.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace hypercross {

struct Diagnostic {
  /// Later releases may add codes.
  enum class Code : std::uint8_t {
    not_converged,  ///< The solver stopped early. The stated errors allow for that.
    small_space,    ///< The model misses an exact row by `figure`, as the given space is too small.
    rough_samples,  ///< Likewise, as the samples are too rough for the basis.
    many_exact_rows,  ///< Likewise, as there are too many rows to pass through.
    few_values,       ///< An input took only `figure` values, and nothing is known between them.
    one_at_a_time,    ///< Most rows differ from another in one input, and visit `figure` places.
    wide_input,   ///< A positive input spans `figure` decades, and would suit a logarithmic scale.
    wide_output,  ///< The logarithm of output number `figure` would be fitted far better.
    outliers,  ///< So many rows, `figure`, lie far from what the others predict. `rows` has some.
    unused_gradients,  ///< There was no room for so many slopes, `figure`.
  };

  Code code = Code::not_converged;
  std::vector<std::size_t> inputs{}, rows{};  ///< those that it is about, if any
  double figure = 0;
};

}  // namespace hypercross
