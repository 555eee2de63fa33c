// The state of one Kaczmarz iteration, and the running average of its iterates.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../support/memory.hpp"
#include "../support/reduce.hpp"

namespace hypercross::detail {

/// Decides, for one output, how much each iterate counts in the average.
///
/// An iterate counts inversely to a power of the lowest residual so far. While the error falls the
/// average therefore follows the latest iterate, and once it levels off all count alike. No count
/// of the samples to come is needed.
struct Averaging {
  double residual = 0;  ///< the norm of the residuals since the last fold
  double smooth = 0;    ///< their recent root mean square
  double lowest = 0;    ///< the lowest of those
  double mass = 0;      ///< the samples that the average stands for

  /// Whether a batch with this root mean square residual shows that the error is still falling.
  bool falling(double rms) const { return mass == 0 || rms < 0.9 * lowest; }

  /// The share that the iterate gets after `count` more samples, which make `total`.
  double fold(double count, double total) {
    constexpr double memory = 32, rebound = 4;
    const double fresh = count / std::min(total, std::max(count, memory));
    smooth = std::hypot(std::sqrt(1 - fresh) * smooth, std::sqrt(fresh / count) * residual);
    residual = 0;
    if (smooth < lowest) mass *= std::pow(smooth / lowest, 4);
    // A far higher residual shows that the lowest was luck, as when a narrow peak is first hit.
    lowest = mass == 0 ? smooth : std::clamp(lowest, smooth / rebound, smooth);
    mass += count;
    return count / mass;
  }
};

struct Iterate {
  Buffer<double> current, average;  ///< `average` is empty if there is no averaging
  std::vector<Averaging> averaging;
  std::uint64_t done = 0, folded = 0;  ///< the samples taken, and those in the average

  Iterate() = default;
  Iterate(std::size_t size, std::size_t width, bool averaged)
      : current(size * width), average(averaged ? size * width : 0), averaging(width) {
    fill(current.data(), current.size());
    fill(average.data(), average.size());
  }

  /// A copy, made in steps that can be abandoned.
  Iterate clone() const { return {copy_of(current), copy_of(average), averaging, done, folded}; }

  /// Brings the average up to date. `shares` is scratch space, one for each output.
  void fold(double* shares) {
    if (average.empty() || done == folded) return;
    const std::size_t width = averaging.size();
    for (std::size_t k = 0; k < width; ++k)
      shares[k] = averaging[k].fold(static_cast<double>(done - folded), static_cast<double>(done));
    folded = done;
    for_each_entry(current.size() / width, width,
                   [shares, from = current.data(), to = average.data()](
                       std::size_t i, std::size_t k) { to[i] += shares[k] * (from[i] - to[i]); });
  }

  const Buffer<double>& result() const { return folded > 0 ? average : current; }

 private:
  Iterate(Buffer<double> now, Buffer<double> mean, std::vector<Averaging> rules,
          std::uint64_t taken, std::uint64_t averaged)
      : current(std::move(now)),
        average(std::move(mean)),
        averaging(std::move(rules)),
        done(taken),
        folded(averaged) {}

  static Buffer<double> copy_of(const Buffer<double>& values) {
    Buffer<double> copy(values.size());
    fill(copy.data(), copy.size(), values.data());
    return copy;
  }
};

}  // namespace hypercross::detail
