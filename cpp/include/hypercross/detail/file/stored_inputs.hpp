// The stored form of Inputs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "bytes.hpp"
#include "stored_space.hpp"

namespace hypercross::detail {

inline void write_indices(Writer& out, const Indices& indices) {
  out.u64(indices.size());
  for (const std::size_t number : indices) out.u64(number);
}

inline Indices read_indices(Reader& in) {
  Indices indices(in.count(8));
  for (std::size_t& number : indices) number = static_cast<std::size_t>(in.u64());
  return indices;
}

inline void write(Writer& out, const Inputs& inputs) {
  out.u64(inputs.dim());
  for (const Input& input : inputs.each()) {
    const InputParts& parts = input.parts();
    out.u32(static_cast<std::uint32_t>(parts.kind));
    for (const double number : {parts.low, parts.high, parts.step}) out.f64(number);
    out.numbers(parts.values);
    out.numbers(parts.cumulative);
    write(out, parts.quantiles);
  }
  out.numbers(inputs.options().correlation);
  out.u64(inputs.options().sums.size());
  for (const Sum& mixture : inputs.options().sums) {
    write_indices(out, mixture.inputs);
    out.f64(mixture.total);
  }
  out.texts(inputs.options().names);
}

// A braced list is evaluated in order.
inline Inputs read_inputs(Reader& in) {
  std::vector<Input> each;
  for (std::size_t n = in.count(72); n > 0; --n)
    each.emplace_back(InputParts{static_cast<InputParts::Kind>(read_byte(in)), in.f64(), in.f64(),
                                 in.f64(), in.numbers(), in.numbers(), read_warp(in)});
  InputsOptions options{in.numbers()};
  for (std::size_t n = in.count(16); n > 0; --n)
    options.sums.push_back(Sum{read_indices(in), in.f64()});
  options.names = in.texts();
  return Inputs(std::move(each), std::move(options));
}

}  // namespace hypercross::detail
