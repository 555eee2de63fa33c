// Changes of basis that suit a product measure: functions of mean zero, and orthonormal ones.
//
// Both work on the "levels" of a model: its weights at degree 1, its coefficients at degree 0.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../../space.hpp"
#include "../basis/marginal.hpp"
#include "../basis/transform.hpp"
#include "../support/memory.hpp"

namespace hypercross::detail {

inline Basis level_basis(int degree) { return degree == 0 ? Basis::wavelets : Basis::hats; }

/// One axis's moments on its finest grid: uniform in the user's units, or else the domain's own.
inline std::vector<CellMoments> axis_moments(const Space& space, std::size_t axis, bool uniform) {
  const std::size_t cells = cell_count(space.degree(), space.blocks().finest(axis));
  if (!uniform && space.domain().learned()) return space.domain().marginals()[axis].on_grid(cells);
  return Marginal::uniform(space.domain()[axis].knots(), cells);
}

/// For each level, the expectation of each nodal function on its grid.
inline std::vector<std::vector<double>> node_masses(const Space& space, std::size_t axis,
                                                    bool uniform) {
  const int degree = space.degree(), finest = space.blocks().finest(axis);
  std::vector<std::vector<double>> masses;
  for (int level = 0; level <= finest; ++level) masses.push_back(zeros(node_count(degree, level)));
  double* node = masses.back().data();
  for (const CellMoments& cell : axis_moments(space, axis, uniform)) {
    pace(static_cast<std::size_t>(node - masses.back().data()));
    node[0] += cell.low + cell.cross;
    node[degree] += cell.high + cell.cross;
    ++node;
  }
  for (auto j = static_cast<std::size_t>(finest); j > 0; --j)
    coarsen(filter(degree, Basis::wavelets, static_cast<int>(j)), {1, 1}, masses[j - 1].data(),
            nullptr, masses[j].data());
  return masses;
}

/// Whether an axis's functions are Haar's under the uniform measure, and so orthonormal already.
inline bool is_haar(const Space& space, std::size_t axis, bool uniform) {
  return space.degree() == 0 && (uniform || !space.domain().learned()) &&
         space.domain()[axis].pieces() == 1;
}

/// Changes to the basis whose functions above level 0 have mean zero, or with `undo` back from it.
/// The first entry is then the mean, and the blocks on a set of axes are that ANOVA term.
inline void centre(const Space& space, double* levels, std::size_t width, bool uniform,
                   bool undo = false) {
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    if (space.blocks().finest(axis) == 0 || is_haar(space, axis, uniform)) continue;
    const std::vector<std::vector<double>> masses = node_masses(space, axis, uniform);
    for_each_pole(space.blocks(), axis, levels, width, [&](Pole& pole) {
      const auto [outer, inner] = pole.extent();
      std::vector<double> base(pole.block(0), pole.block(0) + outer * inner);
      std::fill_n(pole.block(0), base.size(), 0.0);
      pole.synthesise(level_basis(space.degree()));
      const double* nodal = pole.nodal();
      for (std::size_t row = 0; row < outer; ++row)
        for (const double mass : masses[static_cast<std::size_t>(pole.top())])
          for (std::size_t k = 0; k < inner; ++k) pole.block(0)[row * inner + k] += mass * *nodal++;
      for (std::size_t i = 0; i < base.size(); ++i)
        pole.block(0)[i] = base[i] + (undo ? -1 : 1) * pole.block(0)[i];
    });
  }
}

/// The plane rotation that takes (a, b) to (r, 0), with r ≥ 0.
struct Rotation {
  double cos = 1, sin = 0;

  Rotation(double a, double b) {
    const double r = std::hypot(a, b);
    if (r > 0) cos = a / r, sin = b / r;
  }
  void operator()(double& a, double& b) const {
    const double first = cos * a + sin * b;
    b = cos * b - sin * a;
    a = first;
  }
};

/// An orthonormal multilevel basis on one axis, for any measure, even one with empty cells.
///
/// The Gram matrix of a grid's nodal functions is RᵀR, with R upper bidiagonal. So z = R · (nodal
/// values) has the function's norm. A few rotations a cell bring R · (interpolation) to the next
/// coarser R above rows of zeros. The same rotations split z into the coarser z and the details.
class OrthonormalBasis {
 public:
  OrthonormalBasis(int degree, int finest, const std::vector<CellMoments>& cells)
      : degree_(degree), levels_(static_cast<std::size_t>(finest) + 1) {
    std::vector<Band>& top = levels_.back().factor;
    double carry = 0;
    top.reserve(cells.size() + 1);
    for (const CellMoments& cell : cells) {
      pace(top.size());
      const double own = std::sqrt(degree == 0 ? cell.mass() : carry + cell.low);
      const double next = degree == 1 && own > 0 ? cell.cross / own : 0;
      top.push_back({own, next});
      carry = std::max(cell.high - next * next, 0.0);
    }
    if (degree == 1) top.push_back({std::sqrt(carry), 0});
    for (std::size_t j = levels_.size() - 1; j > 0; --j)
      levels_[j - 1].factor =
          degree == 0 || j == 1 ? halve_pairs(levels_[j]) : halve_nodes(levels_[j]);
  }

  /// Rewrites a pole's blocks, from the level basis into this one.
  void analyse(Pole& pole) const {
    const Extent e = pole.extent();
    pole.synthesise(level_basis(degree_));
    double* z = pole.nodal();
    for (std::size_t row = 0; row < e.outer; ++row)
      for (const Band band : levels_[static_cast<std::size_t>(pole.top())].factor)
        for (std::size_t k = 0; k < e.inner; ++k, ++z)
          *z = band.own * *z + (band.next != 0 ? band.next * z[e.inner] : 0);
    pole.decompose([&](int level, double* coarse, double* detail, const double* fine) {
      if (pole.size() > 65536) checkpoint();
      const std::vector<Rotation>& turns = levels_[static_cast<std::size_t>(level)].rotations;
      const std::size_t n = wavelet_count(degree_, level), w = e.inner;
      if (degree_ == 0 || level == 1) {
        for (std::size_t i = 0; i < e.outer * n; ++i)
          for (std::size_t k = 0; k < w; ++k) {
            coarse[i * w + k] = fine[2 * i * w + k];
            detail[i * w + k] = fine[(2 * i + 1) * w + k];
            turns[i & (n - 1)](coarse[i * w + k], detail[i * w + k]);
          }
        return;
      }
      for (std::size_t row = 0; row < e.outer; ++row)
        split_nodes(turns.data(), n, w, coarse + row * (n + 1) * w, detail + row * n * w,
                    fine + row * (2 * n + 1) * w);
    });
  }

 private:
  struct Band {
    double own, next;
  };
  struct Level {
    std::vector<Band> factor;
    std::vector<Rotation> rotations;
  };

  static void eliminate(Level& level, double& a, double& b, double& beside_a, double& beside_b) {
    const Rotation turn = level.rotations.emplace_back(a, b);
    turn(a, b);
    turn(beside_a, beside_b);
  }

  static std::vector<Band> halve_pairs(Level& level) {
    std::vector<Band> coarse;
    coarse.reserve(level.factor.size() / 2);
    level.rotations.reserve(level.factor.size() / 2);
    for (std::size_t i = 0; i < level.factor.size(); i += 2) {
      pace(i);
      const double a = level.factor[i].own + level.factor[i].next, b = level.factor[i + 1].own;
      level.rotations.emplace_back(a, b);
      coarse.push_back({std::hypot(a, b), 0});
    }
    return coarse;
  }

  // A coarse cell has two rows of its own, a and b, and a row c carried from the cell before.
  static std::vector<Band> halve_nodes(Level& level) {
    std::vector<Band> coarse;
    coarse.reserve(level.factor.size() / 2 + 1);
    level.rotations.reserve(level.factor.size() / 2 * 3 + 1);
    double carry = 0, unused = 0;
    for (std::size_t i = 0; i + 1 < level.factor.size(); i += 2) {
      pace(i);
      const Band even = level.factor[i], odd = level.factor[i + 1];
      Band a{even.own + even.next / 2, even.next / 2}, b{odd.own / 2, odd.own / 2 + odd.next};
      Band c{carry, 0};
      eliminate(level, a.own, b.own, a.next, b.next);
      eliminate(level, a.own, c.own, a.next, c.next);
      eliminate(level, b.next, c.next, unused, unused);
      coarse.push_back(a);
      carry = b.next;
    }
    level.rotations.emplace_back(level.factor.back().own, carry);
    coarse.push_back({std::hypot(level.factor.back().own, carry), 0});
    return coarse;
  }

  // The carried row waits in the place of the detail that it will become.
  static void split_nodes(const Rotation* turns, std::size_t n, std::size_t w, double* coarse,
                          double* detail, const double* fine) {
    for (std::size_t i = 0; i < n; ++i, turns += 3)
      for (std::size_t k = 0; k < w; ++k) {
        double a = fine[2 * i * w + k], b = fine[(2 * i + 1) * w + k];
        double c = i > 0 ? detail[(i - 1) * w + k] : 0;
        turns[0](a, b);
        turns[1](a, c);
        turns[2](b, c);
        coarse[i * w + k] = a;
        detail[i * w + k] = b;
        if (i > 0) detail[(i - 1) * w + k] = c;
      }
    for (std::size_t k = 0; k < w; ++k) {
      coarse[n * w + k] = fine[2 * n * w + k];
      (*turns)(coarse[n * w + k], detail[(n - 1) * w + k]);
    }
  }

  int degree_;
  std::vector<Level> levels_;
};

/// Changes to a basis that is orthonormal for the domain's measure, with the constant first.
inline void orthonormalise(const Space& space, double* levels, std::size_t width) {
  for (std::size_t axis = 0; axis < space.dim(); ++axis) {
    const int finest = space.blocks().finest(axis);
    if (finest == 0 || is_haar(space, axis, false)) continue;
    const OrthonormalBasis basis(space.degree(), finest, axis_moments(space, axis, false));
    for_each_pole(space.blocks(), axis, levels, width, [&](Pole& pole) { basis.analyse(pole); });
  }
}

}  // namespace hypercross::detail
