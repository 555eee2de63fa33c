// Cuts a stream of samples into batches, whatever chunks it arrives in, and takes snapshots.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../../space.hpp"
#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "iterate.hpp"
#include "stepper.hpp"
#include "stream_check.hpp"

namespace hypercross::detail {

/// All that a stream must remember. It is a function of the samples so far, and of nothing else.
struct StreamState {
  Space space;
  std::size_t width, batch;
  std::vector<double> shifts;
  std::vector<Iterate> iterates;  ///< one for each shift, or a single unshifted one
  StreamCheck check;
  Buffer<double> X, y;  ///< the latest samples
  std::uint64_t samples = 0;
};

/// The newest samples always wait unused, so that a snapshot can measure its error on them.
class Stream {
 public:
  /// A `batch` of zero asks for the default.
  Stream(const Space& space, std::size_t width, std::size_t batch, bool average,
         std::vector<double> shifts)
      : Stream(StreamState{space,
                           width,
                           batch > 0 ? batch : default_batch(space, average),
                           std::move(shifts),
                           {},
                           StreamCheck(space.dim()),
                           {},
                           {}}) {
    for (std::size_t part = 0; part < parts(); ++part)
      state_.iterates.emplace_back(space.size(), width, average);
  }

  explicit Stream(StreamState state)
      : state_(checked(std::move(state))), stepper_(state_.space, state_.width, state_.batch) {}

  const StreamState& state() const { return state_; }

  /// Larger batches converge more slowly, and smaller ones fill the tables more often. Graded steps
  /// on Haar's functions afford one sample a weight. Large spaces take a third, for the sake of
  /// memory.
  static std::size_t default_batch(const Space& space, bool average) {
    const std::size_t p = space.size(), usual = average && !space.blocks().continuous() ? p : p / 2;
    return std::clamp<std::size_t>(std::min(usual, std::max<std::size_t>(p / 3, 1 << 21)), 1,
                                   1 << 28);
  }

  void update(View X, View y) {
    StreamState& s = state_;
    s.space.domain().check(X, Outside::raise);
    require_shape(y, X.rows, s.width, "y");
    require_finite(y, "y");
    const std::size_t stride = ceil_div(4096, s.batch) * s.batch;
    for (std::size_t next = 0; next < X.rows;) {
      if (waiting() >= stride + most_held) {
        for (std::size_t part = 0; part < parts(); ++part)
          advance(s.iterates[part], part, first_waiting() + stride);
        s.X.erase(s.X.begin(), s.X.begin() + static_cast<std::ptrdiff_t>(stride * X.cols));
        s.y.erase(s.y.begin(), s.y.begin() + static_cast<std::ptrdiff_t>(stride * y.cols));
        continue;
      }
      checkpoint();
      const std::size_t room = stride + most_held;
      const std::size_t count =
          std::min({X.rows - next, room - waiting(), (1 << 22) / (X.cols + y.cols)});
      const std::size_t wanted = waiting() + X.rows - next;
      if (s.y.capacity() < std::min(wanted, room) * y.cols ||
          s.X.capacity() < std::min(wanted, room) * X.cols) {
        s.X.reserve(std::min(2 * wanted, room) * X.cols);
        s.y.reserve(std::min(2 * wanted, room) * y.cols);
      }
      uninterrupted([&] { append(X.slice(next, count), y.slice(next, count)); });
      next += count;
    }
  }

  Model model() {
    const StreamState& s = state_;
    const std::size_t size = s.space.size() * s.width;
    const std::uint64_t held = std::min<std::uint64_t>(
        std::clamp<std::uint64_t>(s.samples / 32, 32, most_held), s.samples / 2);
    const std::uint64_t whole = (s.samples - held) / s.batch * s.batch;
    // The trial leaves out a partial batch, unless that would change the error much.
    const std::size_t p = s.space.size();
    const bool long_tail = s.samples - held - whole > (whole < 8 * p ? p / 2 : p);
    std::uint64_t unseen = s.samples - (long_tail ? s.samples - held : whole);
    for (const Iterate& iterate : s.iterates) unseen = std::min(unseen, s.samples - iterate.done);
    const auto trials = static_cast<std::size_t>(std::min<std::uint64_t>(unseen, 2 * most_held));
    const View X = points(s.samples - trials, trials), y = values(s.samples - trials, trials);

    std::vector<double> weights, errors(y.data, y.data + y.size());
    for (std::size_t part = 0; part < parts(); ++part) {
      Iterate iterate = s.iterates[part].clone();
      advance(iterate, part, whole);
      const auto try_out = [&](const Iterate& trial) {
        std::vector<double> guesses(errors.size());
        stepper_.predict(trial, X, shift(part), guesses.data());
        for (std::size_t i = 0; i < errors.size(); ++i)
          errors[i] -= guesses[i] / static_cast<double>(parts());
      };
      if (size > (1 << 22)) stepper_.release();
      if (long_tail)
        try_out(finished(iterate.clone(), part, s.samples - held));
      else
        try_out(iterate);
      iterate = finished(std::move(iterate), part, s.samples);
      if (size > (1 << 22)) stepper_.release();
      if (part == 0) weights = zeros(parts() * size);
      stepper_.export_weights(iterate, weights.data() + part * size);
    }
    if (!all_finite(weights.data(), weights.size()))
      throw std::overflow_error("the weights overflowed; scale y down");
    return {s.space, std::move(weights), describe(y, errors), s.shifts};
  }

 private:
  static constexpr std::size_t most_held = 2048;

  static StreamState checked(StreamState state) {
    require_outputs(state.width);
    require(state.batch > 0, "a batch needs at least one sample");
    require_at_most(state.batch, Points::most, "samples in one batch");
    if (!state.shifts.empty()) require_shifts(state.space.domain(), state.shifts);
    return state;
  }

  std::size_t dim() const { return state_.space.dim(); }
  std::size_t parts() const { return std::max<std::size_t>(state_.shifts.size() / dim(), 1); }
  const double* shift(std::size_t part) const {
    return state_.shifts.empty() ? nullptr : state_.shifts.data() + part * dim();
  }

  std::size_t waiting() const { return state_.y.size() / state_.width; }
  std::uint64_t first_waiting() const { return state_.samples - waiting(); }
  View points(std::uint64_t position, std::size_t count) const {
    return {state_.X.data() + (position - first_waiting()) * dim(), count, dim()};
  }
  View values(std::uint64_t position, std::size_t count) const {
    return {state_.y.data() + (position - first_waiting()) * state_.width, count, state_.width};
  }

  void append(View X, View y) {
    StreamState& s = state_;
    s.X.resize(s.X.size() + X.size());
    s.y.resize(s.y.size() + y.size());
    const std::uint64_t start = std::exchange(s.samples, s.samples + X.rows);
    fill(s.X.data() + s.X.size() - X.size(), X.size(), X.data);
    fill(s.y.data() + s.y.size() - y.size(), y.size(), y.data);
    for (std::uint64_t i = StreamCheck::next(start); i < s.samples; i = StreamCheck::next(i + 1))
      s.check.look(s.space.domain(), points(i, 1).data);
  }

  // Each iterate keeps its own count, so one that an interruption left behind catches up.
  void advance(Iterate& iterate, std::size_t part, std::uint64_t stop) {
    for (std::size_t steps = 0; iterate.done < stop; ++steps) {
      if (steps % 16 == 0 || state_.batch > 1) checkpoint();
      const auto count =
          static_cast<std::size_t>(std::min<std::uint64_t>(state_.batch, stop - iterate.done));
      stepper_.step(iterate, points(iterate.done, count), values(iterate.done, count), shift(part));
    }
  }

  Iterate finished(Iterate iterate, std::size_t part, std::uint64_t stop) {
    advance(iterate, part, stop);
    stepper_.fold(iterate);
    return iterate;
  }

  Description describe(View y, const std::vector<double>& errors) const {
    Description description;
    description.samples = state_.samples;
    // The last samples of an ordered stream say nothing of the error elsewhere.
    if (y.rows < 8 || state_.check.ordered()) return description;
    const auto n = static_cast<double>(y.rows);
    std::vector<double> mean(y.cols), centred(y.size());
    // About the first row, so that a constant has a deviation of exactly 0.
    for (std::size_t i = 0; i < y.size(); ++i) centred[i] = y.data[i] - y.data[i % y.cols];
    for (std::size_t i = 0; i < y.size(); ++i) mean[i % y.cols] += centred[i] / n;
    for (std::size_t i = 0; i < y.size(); ++i) centred[i] -= mean[i % y.cols];
    description.rms_error = column_norms({errors, y.cols});
    description.deviation = column_norms({centred, y.cols});
    for (std::size_t k = 0; k < y.cols; ++k) {
      description.rms_error[k] /= std::sqrt(n);
      description.deviation[k] /= std::sqrt(n);
    }
    return description;
  }

  StreamState state_;
  Stepper stepper_;
};

}  // namespace hypercross::detail
