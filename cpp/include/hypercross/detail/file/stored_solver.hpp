// The stored form of a Kaczmarz solver, for pickles.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "../kaczmarz/stream.hpp"
#include "bytes.hpp"
#include "stored_space.hpp"

namespace hypercross::detail {

inline void write(Writer& out, const StreamState& state) {
  write(out, state.space);
  for (const std::uint64_t count :
       std::array<std::uint64_t, 4>{state.width, state.batch, state.samples, state.check.seen})
    out.u64(count);
  out.numbers(state.shifts);
  out.numbers(state.check.counts);
  out.numbers(state.check.sums);
  out.numbers(state.X);
  out.numbers(state.y);
  for (const Iterate& iterate : state.iterates) {
    out.u64(iterate.done);
    out.u64(iterate.folded);
    for (const Averaging& rule : iterate.averaging)
      for (const double value : {rule.residual, rule.smooth, rule.lowest, rule.mass})
        out.f64(value);
    out.numbers(iterate.current);
    out.numbers(iterate.average);
  }
}

inline Stream read_stream(Reader& in) {
  const Space space = read_own_space(in);
  const auto width = static_cast<std::size_t>(in.u64()), batch = static_cast<std::size_t>(in.u64());
  require_outputs(width);
  const StreamCheck fresh(space.dim());
  StreamState state{space, width, batch, {}, {}, fresh, {}, {}, in.u64()};
  state.check.seen = in.u64();
  state.shifts = in.numbers();
  state.check.counts = in.numbers();
  state.check.sums = in.numbers();
  state.X = in.numbers<Buffer<double>>();
  state.y = in.numbers<Buffer<double>>();
  const std::size_t waiting = state.y.size() / width, size = space.size() * width;
  bool sound = state.check.counts.size() == fresh.counts.size() &&
               state.check.sums.size() == fresh.sums.size() && state.y.size() == waiting * width &&
               state.X.size() == waiting * space.dim() && waiting <= state.samples &&
               (waiting > 0 || state.samples == 0);
  for (std::size_t n = std::max<std::size_t>(state.shifts.size() / space.dim(), 1); n > 0; --n) {
    Iterate& iterate = state.iterates.emplace_back();
    iterate.done = in.u64();
    iterate.folded = in.u64();
    for (std::size_t k = 0; k < width; ++k)
      iterate.averaging.push_back({in.f64(), in.f64(), in.f64(), in.f64()});
    iterate.current = in.numbers<Buffer<double>>();
    iterate.average = in.numbers<Buffer<double>>();
    sound = sound && iterate.current.size() == size && iterate.folded <= iterate.done &&
            (iterate.average.size() == size || (iterate.average.empty() && iterate.folded == 0)) &&
            iterate.done <= state.samples && state.samples - iterate.done <= waiting;
  }
  require(sound, "the solver's parts do not agree");
  return Stream(std::move(state));
}

}  // namespace hypercross::detail
