// The stored form of a space, in both versions of the format.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../basis/kinds.hpp"
#include "bytes.hpp"
#include "tagged.hpp"

namespace hypercross::detail {

inline void write_blocks(Writer& out, const Blocks& blocks) {
  out.u64(blocks.count());
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    out.u64(blocks[b].size());
    for (const auto [axis, level] : blocks[b]) {
      out.u32(axis);
      out.u32(static_cast<std::uint32_t>(level));
    }
  }
}

/// A field that is valid only if it is small. Any other value stays invalid.
inline std::uint8_t read_byte(Reader& in) {
  return static_cast<std::uint8_t>(std::min<std::uint32_t>(in.u32(), UINT8_MAX));
}

inline bool read_flag(Reader& in) {
  const std::uint32_t flag = in.u32();
  require(flag <= 1, "a flag is unknown");
  return flag == 1;
}

inline std::vector<Block> read_blocks(Reader& in) {
  std::vector<Block> blocks(in.count(8));
  for (Block& block : blocks) {
    block.resize(in.count(8));
    for (Factor& factor : block) factor = {in.u32(), read_byte(in)};
  }
  require(std::is_sorted(blocks.begin(), blocks.end(), precedes), "the blocks are out of order");
  return blocks;
}

inline void write(Writer& out, const Warp& warp) {
  out.u32(warp.sign < 0 ? 2 : static_cast<std::uint32_t>(warp.sign));
  for (const auto* values : {&warp.from, &warp.to, &warp.bends}) out.numbers(*values);
}

// A braced list is evaluated in order.
inline Warp read_warp(Reader& in) {
  const int sign = read_byte(in);
  return {sign == 2 ? -1 : sign, in.numbers(), in.numbers(), in.numbers()};
}

/// Version 1 holds one dyadic basis for all the inputs, which are plain intervals.
inline bool fits_version_1(const Space& space) {
  const SharedBasis& first = space.blocks().bases()[0];
  for (std::size_t axis = 0; axis < space.dim(); ++axis)
    if (space.blocks().bases()[axis] != first || !space.domain()[axis].plain()) return false;
  return !space.domain().warped() && (first == dyadic_basis(0) || first == dyadic_basis(1));
}

inline void write_version_1(Writer& out, const Space& space) {
  const Domain& domain = space.domain();
  out.u32(space.blocks().basis(0).recipe().kind);
  out.u64(domain.dim());
  for (std::size_t axis = 0; axis < domain.dim(); ++axis) out.numbers(domain[axis].knots());
  out.u64(domain.marginals().size());
  for (const Marginal& marginal : domain.marginals()) {
    out.u64(marginal.moments.size() / 3);
    for (const double moment : marginal.moments) out.f64(moment);
  }
  write_blocks(out, space.blocks());
}

inline Space read_space_version_1(Reader& in) {
  const SharedBasis basis = dyadic_basis(read_byte(in));
  std::vector<Scale> scales;
  for (std::size_t n = in.count(24); n > 0; --n) scales.emplace_back(in.numbers());
  std::vector<Marginal> marginals;
  for (std::size_t n = in.count(32); n > 0; --n) {
    marginals.push_back({std::vector<double>(3 * in.count(24))});
    for (double& moment : marginals.back().moments) moment = in.f64();
  }
  const Domain domain(std::move(scales), std::move(marginals));
  return {domain, Blocks(Bases(domain.dim(), basis), read_blocks(in))};
}

inline void write_sections(Writer& out, const Space& space) {
  const Domain& domain = space.domain();
  out.section("AXES", [&] {
    out.u64(domain.dim());
    for (std::size_t axis = 0; axis < domain.dim(); ++axis) {
      const Basis::Recipe& recipe = space.blocks().basis(axis).recipe();
      out.u32(recipe.kind);
      out.u32(recipe.labels);
      out.u32(recipe.gap ? 1 : 0);
      out.u32(domain[axis].values().kind);
      out.numbers(domain[axis].inner().knots());
    }
  });
  if (domain.warped())
    out.section("WARP", [&] {
      for (std::size_t axis = 0; axis < domain.dim(); ++axis) {
        write(out, domain[axis].warp() != nullptr ? *domain[axis].warp() : Warp());
        out.f64(domain[axis].low());
        out.f64(domain[axis].high());
      }
    });
  if (domain.learned())
    out.section("MARG", [&] {
      out.u64(domain.dim());
      for (const Marginal& marginal : domain.marginals()) out.numbers(marginal.moments);
    });
  out.section("BLKS", [&] { write_blocks(out, space.blocks()); });
}

inline Space read_space(const TaggedSections& sections) {
  std::vector<Scale> scales;
  Bases bases;
  sections.required("AXES", [&](Reader& in) {
    const std::size_t dim = in.count(40);
    require_at_most(dim, max_dim, "dimensions");
    while (scales.size() < dim) {
      const Basis::Recipe recipe{in.u32(), in.u32(), read_flag(in)};
      const std::uint8_t kind = read_byte(in);
      require(kind <= Values::labels, "the values of an input are unknown");
      bases.push_back(make_basis(recipe));
      scales.emplace_back(in.numbers(), Values{static_cast<Values::Kind>(kind), recipe.gap});
    }
  });
  sections.optional("WARP", [&](Reader& in) {
    for (Scale& scale : scales) {
      Warp warp = read_warp(in);
      const double low = in.f64(), high = in.f64();
      if (!warp.identity()) scale = Scale(scale, std::move(warp), {low, high});
    }
  });
  std::vector<Marginal> marginals;
  sections.optional("MARG", [&](Reader& in) {
    for (std::size_t n = in.count(8); n > 0; --n) marginals.push_back({in.numbers()});
  });
  const Domain domain(std::move(scales), std::move(marginals));
  std::vector<Block> blocks;
  sections.required("BLKS", [&](Reader& in) { blocks = read_blocks(in); });
  return {domain, Blocks(std::move(bases), std::move(blocks))};
}

/// A space alone, or at the start of a solver.
inline void write(Writer& out, const Space& space) {
  out.section("SPCE", [&] { write_sections(out, space); });
}

inline Space read_own_space(Reader& in) {
  if (in.version() == 1) return read_space_version_1(in);
  auto [tag, contents] = in.section();
  require(tag == "SPCE", "a section is missing");
  return read_space(TaggedSections(contents, {"AXES", "WARP", "MARG", "BLKS"}));
}

}  // namespace hypercross::detail
