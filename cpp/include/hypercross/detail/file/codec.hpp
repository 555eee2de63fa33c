// The stored form of spaces, models and solvers. See docs/format.md.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "../../model.hpp"
#include "../../space.hpp"
#include "../kaczmarz/stream.hpp"
#include "../support/checks.hpp"
#include "bytes.hpp"

namespace hypercross::detail {

inline void write(Writer& out, const Space& space) {
  const Domain& domain = space.domain();
  out.u32(space.blocks().basis(0).recipe().kind);
  out.u64(domain.dim());
  for (std::size_t axis = 0; axis < domain.dim(); ++axis) out.numbers(domain[axis].knots());
  out.u64(domain.marginals().size());
  for (const Marginal& marginal : domain.marginals()) {
    out.u64(marginal.moments.size() / 3);
    for (const double moment : marginal.moments) out.f64(moment);
  }
  out.u64(space.blocks().count());
  for (std::size_t b = 0; b < space.blocks().count(); ++b) {
    out.u64(space.blocks()[b].size());
    for (const auto [axis, level] : space.blocks()[b]) {
      out.u32(axis);
      out.u32(static_cast<std::uint32_t>(level));
    }
  }
}

inline Space read_space(Reader& in) {
  const auto byte = [&] { return static_cast<int>(std::min<std::uint32_t>(in.u32(), 255)); };
  const SharedBasis basis = dyadic_basis(byte());
  std::vector<Scale> scales;
  for (std::size_t n = in.count(24); n > 0; --n) scales.emplace_back(in.numbers());
  std::vector<Marginal> marginals;
  for (std::size_t n = in.count(32); n > 0; --n) {
    marginals.push_back({std::vector<double>(3 * in.count(24))});
    for (double& moment : marginals.back().moments) moment = in.f64();
  }
  const Domain domain(std::move(scales), std::move(marginals));
  std::vector<Block> blocks(in.count(8));
  for (Block& block : blocks) {
    block.resize(in.count(8));
    for (Factor& factor : block) factor = {in.u32(), byte()};
  }
  require(std::is_sorted(blocks.begin(), blocks.end(), precedes), "the blocks are out of order");
  return {domain, Blocks(Bases(domain.dim(), basis), std::move(blocks))};
}

inline void write(Writer& out, const Model& model) {
  const Description& description = model.description();
  write(out, model.space());
  for (const std::vector<std::string>* names : {&description.inputs, &description.outputs}) {
    out.u64(names->size());
    for (const std::string& name : *names) out.text(name);
  }
  out.numbers(description.rms_error);
  out.numbers(description.deviation);
  out.u64(description.samples);
  out.f64(description.dependence);
  out.u32(description.column ? 1 : 0);
  out.numbers(model.shifts());
  out.numbers(model.weights());
}

inline Model read_model(Reader& in) {
  const Space space = read_space(in);
  Description description;
  for (std::vector<std::string>* names : {&description.inputs, &description.outputs})
    for (std::size_t n = in.count(8); n > 0; --n) names->push_back(in.text());
  description.rms_error = in.numbers();
  description.deviation = in.numbers();
  description.samples = in.u64();
  description.dependence = in.f64();
  const std::uint32_t flags = in.u32();
  require(flags <= 1, "a flag is unknown");
  description.column = flags == 1;
  std::vector<double> shifts = in.numbers();
  std::vector<double> weights = in.numbers();
  // By division, since the size of a forged space times its shifts can overflow.
  require(weights.size() / space.size() >= std::max<std::size_t>(shifts.size() / space.dim(), 1),
          "the weights do not match the space's size");
  return {space, std::move(weights), std::move(description), std::move(shifts)};
}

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
  const Space space = read_space(in);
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

template <class Object>
std::string encode(Kind kind, const Object& object) {
  Writer out(kind);
  write(out, object);
  return out.finish();
}

/// Throws FormatError for any fault in the bytes.
template <class Object>
Object decode(Kind kind, std::string_view bytes, Object (*read)(Reader&)) {
  Reader in(bytes, kind);
  try {
    Object object = read(in);
    require(in.finished(), "bytes are left over");
    return object;
  } catch (const std::logic_error& error) {
    throw FormatError(std::string("the file is damaged: ") + error.what());
  }
}

}  // namespace hypercross::detail
