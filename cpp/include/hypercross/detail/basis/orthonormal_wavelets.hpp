// Wavelets on a dyadic grid that are orthonormal under a given marginal.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "../support/parallel.hpp"
#include "cell_moments.hpp"
#include "pole.hpp"

namespace hypercross::detail {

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
class OrthonormalWavelets {
 public:
  OrthonormalWavelets(bool continuous, int finest, const std::vector<CellMoments>& cells)
      : continuous_(continuous), levels_(static_cast<std::size_t>(finest) + 1) {
    std::vector<Band>& top = levels_.back().factor;
    double carry = 0;
    top.reserve(cells.size() + 1);
    for (const CellMoments& cell : cells) {
      pace(top.size());
      const double own = std::sqrt(continuous ? carry + cell.low : cell.mass());
      const double next = continuous && own > 0 ? cell.cross / own : 0;
      top.push_back({own, next});
      carry = std::max(cell.high - next * next, 0.0);
    }
    if (continuous) top.push_back({std::sqrt(carry), 0});
    for (std::size_t j = levels_.size() - 1; j > 0; --j)
      levels_[j - 1].factor =
          !continuous || j == 1 ? halve_pairs(levels_[j]) : halve_nodes(levels_[j]);
  }

  /// Rewrites a pole's blocks, from the hierarchical form into this one.
  void analyse(Pole& pole) const {
    const Extent e = pole.extent();
    pole.synthesise(Form::hierarchical);
    double* z = pole.nodal();
    for (std::size_t row = 0; row < e.outer; ++row)
      for (const Band band : levels_[static_cast<std::size_t>(pole.top())].factor)
        for (std::size_t k = 0; k < e.inner; ++k, ++z)
          *z = band.own * *z + (band.next != 0 ? band.next * z[e.inner] : 0);
    pole.decompose([&](int level, double* coarse, double* detail, const double* fine) {
      if (pole.size() > 65536) checkpoint();
      const std::vector<Rotation>& turns = levels_[static_cast<std::size_t>(level)].rotations;
      const std::size_t n = pole.basis().count(level), w = e.inner;
      if (!continuous_ || level == 1) {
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

  bool continuous_;
  std::vector<Level> levels_;
};

}  // namespace hypercross::detail
