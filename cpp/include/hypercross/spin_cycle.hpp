// Spin cycling: the mean of Kaczmarz fits under several shifts of the box, taken as a torus.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "detail/kaczmarz/stream.hpp"
#include "detail/operator/rows.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/random.hpp"
#include "kaczmarz.hpp"
#include "limits.hpp"
#include "space.hpp"

namespace hypercross {

/// For periodic functions. Any other has a jump at the seam, which a shift moves inside the cells.
/// Time and memory are those of one solver for each shift.
class SpinCycle : public Kaczmarz {
 public:
  /// `shifts` is row-major, of shape (s, dim), in fractions of the box from [0, 1).
  SpinCycle(const Space& space, const std::vector<double>& shifts, std::size_t outputs = 1,
            KaczmarzOptions options = {})
      : Kaczmarz(detail::Stream(space, outputs, options.batch, options.average,
                                checked(space, shifts))) {}

  static std::vector<double> random_shifts(std::size_t dim, std::size_t count = 16,
                                           std::uint64_t seed = 0) {
    detail::require_at_most(dim, max_dim, "dimensions");
    detail::require_at_most(count, max_shifts, "shifts");
    detail::Random random(seed);
    std::vector<double> shifts(count * dim);
    for (double& shift : shifts) shift = random.uniform();
    return shifts;
  }

 private:
  static std::vector<double> checked(const Space& space, std::vector<double> shifts) {
    detail::require_shifts(space.domain(), shifts);
    return shifts;
  }
};

}  // namespace hypercross
