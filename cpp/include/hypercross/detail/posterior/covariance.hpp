// The covariance between points that a Gaussian prior on the coefficients implies, and its
// derivatives. They cost a few operations for each pair of points and axis, whatever the levels.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "sections.hpp"
#include "tabulated_sections.hpp"
#include "wavelet_sections.hpp"

namespace hypercross::detail {

/// A sum of components amplitude · (Π (1 + k) - 1), with one k for each axis: the sum over the
/// levels of variance · Σ ψ(u) ψ(u').
class Covariance {
 public:
  /// `unit` holds points of the unit cube. `variances` has the shape (components · axes, levels),
  /// from level 1 on. A row ends at its first zero. The `steps` are as stepped_functions takes
  /// them, and serve only the bases with no lookup.
  Covariance(const Bases& bases, View unit, View variances, std::vector<double> amplitudes,
             View steps = {})
      : size_(unit.rows), amplitudes_(std::move(amplitudes)) {
    require(bases.size() == unit.cols, "each axis needs a basis");
    require(size_ > 0, "a covariance needs points");
    if (!all_within(unit.data, unit.size(), 0, 1))
      for (std::size_t i = 0; i < unit.size(); ++i)
        require(bases[i % unit.cols]->takes(unit.data[i]), "points must lie in the cube");
    require_shape(variances, amplitudes_.size() * unit.cols, variances.cols, "variances");

    components_.resize(amplitudes_.size());
    std::vector<int> finest(unit.cols);
    for (std::size_t row = 0; row < variances.rows; ++row) {
      const double* levels = variances.row(row);
      const auto top = static_cast<int>(std::find(levels, levels + variances.cols, 0.0) - levels);
      const std::size_t axis = row % unit.cols;
      require(top <= bases[axis]->traits().top, "a prior has more levels than its basis");
      if (top > 0) components_[row / unit.cols].push_back({axis, levels, top, active_});
      active_ += static_cast<std::size_t>(top);
      finest[axis] = std::max(finest[axis], top);
    }
    for (std::size_t axis = 0; axis < unit.cols; ++axis) {
      axes_.push_back(make_sections(*bases[axis], unit, steps, axis, finest[axis]));
      at_nodes_ &= !axes_.back()->interpolates();
    }
  }

  /// The number of slopes: one for each variance that is not zero, and then one for each amplitude.
  std::size_t slope_count() const { return active_ + amplitudes_.size(); }

  /// Sets the upper triangle of `matrix`, of shape (points, points), and the rest to zero.
  void matrix(double* matrix) const {
    for_each_tile(0, 0, [&](Tile& tile) {
      const double* sums = entries(tile);
      for (std::size_t i = 0; i < tile.rows; ++i)
        std::copy_n(sums + i * lanes, tile.columns, matrix + i * size_ + tile.first);
      for (std::size_t i = tile.first; i < tile.rows; ++i) std::fill_n(matrix + i * size_, i, 0.0);
    });
  }

  /// Some points, after the first `rows` of a call to `cross`.
  struct Cross {
    std::size_t first, count;
    double* entries;            ///< of shape (rows, lanes): their covariances with those rows
    Sections::Lanes variances;  ///< their own
  };

  /// Calls body(cross) for the points after the first `rows`, a few at a time and from several
  /// threads.
  template <class Body>
  void cross(std::size_t rows, const Body& body) const {
    for_each_tile(rows, rows, [&](Tile& tile) {
      body(Cross{tile.first - rows, tile.columns, entries(tile), diagonal(tile)});
    });
  }

  /// Sets `slopes`, of shape (points, slope_count()). Its rows sum to the slopes of Σ weights ·
  /// covariance, for the symmetric `weights` of an upper triangle, by the logarithms of the
  /// variances and the amplitudes.
  void trace_slopes(const double* weights, double* slopes) const {
    column_slopes(0, slopes, [&](std::size_t i, std::size_t j) {
      return j < i ? 0 : (j == i ? 1 : 2) * weights[i * size_ + j];
    });
  }

  /// Sets `slopes`, of the same shape, to those of covariance · vector.
  void product_slopes(const double* vector, double* slopes) const {
    column_slopes(size_, slopes, [=](std::size_t i, std::size_t) { return vector[i]; });
  }

 private:
  static constexpr std::size_t lanes = Sections::lanes;
  using Lanes = Sections::Lanes;

  struct Term {
    std::size_t axis;
    const double* variances;
    int top;
    std::size_t first_slope;
  };

  static std::unique_ptr<const Sections> make_sections(const Basis& basis, View unit, View steps,
                                                       std::size_t axis, int finest) {
    if (basis.wavelets(0) != nullptr)
      return std::make_unique<const WaveletSections>(basis, unit, axis, finest);
    if (basis.traits().lookup == Lookup::none)
      return std::make_unique<const PointSections>(basis, unit, steps, axis, finest);
    return std::make_unique<const NodalSections>(basis, unit, axis, finest);
  }

  // The first rows of some columns of the matrix, and one component's sections there.
  struct Tile {
    std::size_t first = 0, columns = 0, rows = 0, size = 0;
    std::vector<Sections::Columns> axes;
    std::vector<std::size_t> starts;
    std::vector<const Place*> places;
    Buffer<double> sections, adjoints, spare, pairs, factors;
  };

  // The columns from `start` on, and so many `rows`; for 0, those down to the diagonal.
  template <class Body>
  void for_each_tile(std::size_t start, std::size_t rows, const Body& body) const {
    const std::size_t count = ceil_div(size_ - start, lanes);
    std::vector<Tile> tiles(worker_count());
    const auto work = static_cast<double>((size_ - start) * size_ * axes_.size());
    parallel_for(count, work, [&](std::size_t task, std::size_t worker) {
      Tile& tile = tiles[worker];
      tile.first = start + (count - 1 - task) * lanes;
      tile.columns = std::min(lanes, size_ - tile.first);
      tile.rows = rows > 0 ? rows : tile.first + tile.columns;
      tile.axes.resize(axes_.size());
      for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
        tile.axes[axis].rows = tile.rows;
        axes_[axis]->prepare(tile.first, tile.columns, tile.axes[axis]);
      }
      body(tile);
    });
  }

  // The tile's part of the matrix, of shape (rows, lanes).
  double* entries(Tile& tile) const {
    const std::size_t size = tile.rows * lanes;
    double *const sums = scratch(tile.pairs, 2 * size), *const products = sums + size;
    std::fill_n(sums, size, 0.0);
    for (std::size_t c = 0; c < amplitudes_.size(); ++c) {
      if (components_[c].empty()) continue;
      std::fill_n(products, size, 0.0);
      for (const Term& term : components_[c]) {
        const Sections& axis = *axes_[term.axis];
        const Sections::Columns& columns = tile.axes[term.axis];
        axis.multiply(columns, term.top, term.variances, products,
                      scratch(tile.spare, 3 * axis.size(columns, term.top)));
      }
      add_multiple(amplitudes_[c], products, size, sums);
    }
    return sums;
  }

  // The variances at the tile's own points.
  Lanes diagonal(const Tile& tile) const {
    Lanes sums{};
    for (std::size_t c = 0; c < amplitudes_.size(); ++c) {
      Lanes product{};  // less one
      for (const Term& term : components_[c]) {
        const Lanes own =
            axes_[term.axis]->diagonal(tile.axes[term.axis], term.top, term.variances);
        for (std::size_t k = 0; k < lanes; ++k) product[k] += (1 + product[k]) * own[k];
      }
      for (std::size_t k = 0; k < lanes; ++k) sums[k] += amplitudes_[c] * product[k];
    }
    return sums;
  }

  // Row j of `slopes` gets those of the sum over i of weight(i, j) · covariance(i, j).
  template <class Weight>
  void column_slopes(std::size_t rows, double* slopes, const Weight& weight) const {
    for_each_tile(0, rows, [&](Tile& tile) {
      double* pairs = scratch(tile.pairs, tile.rows * lanes);
      for (std::size_t i = 0; i < tile.rows; ++i)
        for (std::size_t k = 0; k < lanes; ++k)
          pairs[i * lanes + k] = k < tile.columns ? weight(i, tile.first + k) : 0;
      const auto store = [&](std::size_t slope, double factor, const Lanes& values) {
        for (std::size_t k = 0; k < tile.columns; ++k)
          slopes[(tile.first + k) * slope_count() + slope] = factor * values[k];
      };
      for (std::size_t c = 0; c < amplitudes_.size(); ++c) {
        lay_sections(c, tile);
        std::fill_n(scratch(tile.adjoints, tile.size), tile.size, 0.0);
        store(active_ + c, 1,
              at_nodes_ ? vectorised<back_propagate<false>>(&tile, amplitudes_[c], pairs)
                        : vectorised<back_propagate<true>>(&tile, amplitudes_[c], pairs));
        for (std::size_t f = 0; f < components_[c].size(); ++f) {
          const Term& term = components_[c][f];
          std::array<Lanes, Basis::level_limit> levels;
          axes_[term.axis]->differentiate(tile.axes[term.axis], term.top,
                                          tile.adjoints.data() + tile.starts[f], tile.spare.data(),
                                          levels.data());
          for (std::size_t j = 0; j < static_cast<std::size_t>(term.top); ++j)
            store(term.first_slope + j, term.variances[j], levels[j]);
        }
      }
    });
  }

  void lay_sections(std::size_t c, Tile& tile) const {
    tile.starts.clear();
    tile.places.clear();
    tile.size = 0;
    for (const Term& term : components_[c]) {
      const Sections& axis = *axes_[term.axis];
      const std::size_t size = axis.size(tile.axes[term.axis], term.top);
      tile.starts.push_back(std::exchange(tile.size, tile.size + size));
      tile.places.push_back(axis.places(term.top));
      scratch(tile.spare, 2 * size);
    }
    scratch(tile.sections, tile.size);
    scratch(tile.factors, 2 * lanes * tile.starts.size());
    for (std::size_t f = 0; f < tile.starts.size(); ++f) {
      const Term& term = components_[c][f];
      axes_[term.axis]->synthesise(tile.axes[term.axis], term.top, term.variances,
                                   tile.sections.data() + tile.starts[f], tile.spare.data());
    }
  }

  // Adds to `adjoints` the derivatives by the sections' values, and returns the weighted sums.
  template <bool between_nodes>
  static HYPERCROSS_INLINE Lanes back_propagate(Tile* tile, double amplitude,
                                                const double* weights) {
    Lanes total{};
    for (std::size_t i = 0; i < tile->rows; ++i) {
      Lanes product{}, later{};
      for (std::size_t f = 0; f < tile->starts.size(); ++f) {
        const std::size_t node = tile->places[f][i].node;
        const double t = tile->places[f][i].t;
        const double* at = tile->sections.data() + tile->starts[f] + node * lanes;
        double* kept = tile->factors.data() + 2 * f * lanes;
        HYPERCROSS_LANES
        for (std::size_t k = 0; k < lanes; ++k) {
          const double value = between_nodes ? at[k] + t * (at[lanes + k] - at[k]) : at[k],
                       earlier = 1 + product[k];
          kept[k] = earlier;
          kept[lanes + k] = 1 + value;
          product[k] += earlier * value;
        }
      }
      HYPERCROSS_LANES
      for (std::size_t k = 0; k < lanes; ++k) {
        later[k] = amplitude * weights[i * lanes + k];
        total[k] += later[k] * product[k];
      }
      for (std::size_t f = tile->starts.size(); f-- > 0;) {
        const std::size_t node = tile->places[f][i].node;
        const double t = tile->places[f][i].t;
        double* at = tile->adjoints.data() + tile->starts[f] + node * lanes;
        const double* kept = tile->factors.data() + 2 * f * lanes;
        HYPERCROSS_LANES
        for (std::size_t k = 0; k < lanes; ++k) {
          const double adjoint = later[k] * kept[k], high = t * adjoint;
          later[k] *= kept[lanes + k];
          at[k] += between_nodes ? adjoint - high : adjoint;
          if constexpr (between_nodes) at[lanes + k] += high;
        }
      }
    }
    return total;
  }

  std::size_t size_, active_ = 0;
  bool at_nodes_ = true;  // whether no point lies between two nodes of a section
  std::vector<double> amplitudes_;
  std::vector<std::vector<Term>> components_;
  std::vector<std::unique_ptr<const Sections>> axes_;
};

}  // namespace hypercross::detail
