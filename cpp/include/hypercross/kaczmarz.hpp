// One pass of randomized Kaczmarz, in memory that does not grow with the samples.
// The step itself is in detail/kaczmarz/stepper.hpp.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "detail/kaczmarz/stream.hpp"
#include "detail/support/checks.hpp"
#include "detail/support/random.hpp"
#include "model.hpp"
#include "space.hpp"
#include "view.hpp"

namespace hypercross {

/// {1, false} is the paper's recursion.
struct KaczmarzOptions {
  std::size_t batch = 0;  ///< the samples in one step; 0 chooses by the size of the space
  bool average = true;    ///< whether to start coarse to fine, and to average the iterates
};

/// Reasons to expect a poor model from one pass.
struct Diagnosis {
  bool too_few = false;  ///< under eight samples a weight, and under Space::sample_size()
  bool ordered = false;  ///< the points are plainly not in random order
  bool uneven = false;   ///< the points are plainly not uniform
};

/// The weights are bitwise the same for any chunking of a stream, any snapshots on the way, and any
/// number of threads. One thread at a time may use a solver.
class Kaczmarz {
 public:
  explicit Kaczmarz(const Space& space, std::size_t outputs = 1, KaczmarzOptions options = {})
      : stream_(space, outputs, options.batch, options.average, {}) {}

  /// Takes more samples. Bad input throws, as Domain::check, before anything changes. A call that
  /// is abandoned has taken some first rows, which samples() counts.
  void update(View X, View y) { stream_.update(X, y); }

  /// A snapshot: updating can go on. Its error is measured on the newest samples, before they are
  /// used, and is left unknown if the stream is ordered.
  Model model() { return stream_.model(); }

  const Space& space() const { return stream_.state().space; }
  std::size_t outputs() const { return stream_.state().width; }
  std::uint64_t samples() const { return stream_.state().samples; }

  Diagnosis diagnosis() const {
    const std::uint64_t enough = std::min<std::uint64_t>(space().sample_size(), 8 * space().size());
    const detail::StreamCheck& check = stream_.state().check;
    return {samples() < enough, check.ordered(), check.uneven()};
  }

  // Whatever names a type of `detail` is for the library's own use.
  explicit Kaczmarz(detail::Stream stream) : stream_(std::move(stream)) {}
  const detail::Stream& stream() const { return stream_; }

 private:
  detail::Stream stream_;
};

/// Learns `f` from uniform random points: space.sample_size() of them if `samples` is 0.
inline Model approximate(const Function& f, const Space& space, std::uint64_t samples = 0,
                         std::uint64_t seed = 0, KaczmarzOptions options = {}) {
  const std::size_t dim = space.dim(), chunk = detail::ceil_div(1 << 18, dim);
  detail::Random random(seed);
  std::optional<Kaczmarz> solver;
  std::vector<double> X;
  std::size_t outputs = 0;
  for (std::uint64_t left = samples > 0 ? samples : space.sample_size();;) {
    X.resize(static_cast<std::size_t>(std::min<std::uint64_t>(left, chunk)) * dim);
    for (std::size_t i = 0; i < X.size(); ++i)
      X[i] = space.domain()[i % dim].from_unit(random.uniform());
    const std::vector<double> y = detail::call(f, {X, dim}, outputs);
    if (!solver) solver.emplace(space, outputs, options);
    solver->update({X, dim}, {y, outputs});
    left -= X.size() / dim;
    if (left == 0) return solver->model();
  }
}

}  // namespace hypercross
