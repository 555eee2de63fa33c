// The sections of dyadic wavelets. Each is a function of the finest level, so it is held on that
// level's grid. Only the part of each grid that the points span is kept.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../basis/wavelets.hpp"
#include "../support/simd.hpp"
#include "sections.hpp"

namespace hypercross::detail {

class WaveletSections final : public Sections {
 public:
  WaveletSections(const Basis& basis, View unit, std::size_t axis, int finest)
      : Sections(basis),
        continuous_(basis.traits().continuous),
        grids_(static_cast<std::size_t>(finest)) {
    for (int level = 1; level <= finest; ++level) {
      Grid& own = grids_[static_cast<std::size_t>(level - 1)];
      const std::size_t cells = basis.cells(level);
      own.filter = basis.wavelets(level);
      own.first = cells;
      own.places.resize(unit.rows);
      for (std::size_t i = 0; i < unit.rows; ++i) {
        own.places[i] = basis.place(level, unit.row(i)[axis]);
        const std::size_t cell = own.places[i].node;
        own.first = std::min(own.first, cell);
        own.last = std::max(own.last, cell + 1);
      }
      for (Place& place : own.places) place.node -= own.first;
    }
  }

  std::size_t size(const Columns& /*columns*/, int top) const override { return size(top); }
  const Place* places(int top) const override { return grid(top).places.data(); }

  void prepare(std::size_t first, std::size_t count, Columns& columns) const override {
    auto& profiles = columns.profiles;
    profiles.resize(grids_.size());
    for (std::size_t j = 0; j < grids_.size(); ++j)
      for (std::size_t k = 0; k < lanes; ++k) {
        profiles[j][k].count = 0;
        profiles[j][k].at_u = 0;
        if (k < count) set_profile(grids_[j], grids_[j].places[first + k], profiles[j][k]);
      }
  }

  void synthesise(const Columns& columns, int top, const double* variances, double* values,
                  double* spare) const override {
    if (top % 2 == 0) std::swap(values, spare);
    std::fill_n(values, size(1), 0.0);
    for (int level = 1; level <= top; ++level) {
      if (level > 1) {
        std::swap(values, spare);
        vectorised<transfer<false>>(this, level, spare, values);
      }
      const double variance = variances[level - 1];
      for (std::size_t k = 0; k < lanes; ++k) {
        const Profile& profile = columns.profiles[static_cast<std::size_t>(level - 1)][k];
        for (std::size_t i = 0; i < profile.count; ++i)
          values[(profile.node + i) * lanes + k] += variance * profile.values[i];
      }
    }
  }

  void differentiate(const Columns& columns, int top, double* adjoints, double* spare,
                     Lanes* slopes) const override {
    for (int level = top; level > 0; --level) {
      Lanes sums{};
      for (std::size_t k = 0; k < lanes; ++k) {
        const Profile& profile = columns.profiles[static_cast<std::size_t>(level - 1)][k];
        double sum = 0;
        for (std::size_t i = 0; i < profile.count; ++i)
          sum += adjoints[(profile.node + i) * lanes + k] * profile.values[i];
        sums[k] = sum;
      }
      slopes[level - 1] = sums;
      if (level == 1) return;
      std::fill_n(spare, size(level - 1), 0.0);
      vectorised<transfer<true>>(this, level, spare, adjoints);
      std::swap(adjoints, spare);
    }
  }

  Lanes diagonal(const Columns& columns, int top, const double* variances) const override {
    Lanes sums{};
    for (std::size_t j = 0; j < static_cast<std::size_t>(top); ++j)
      for (std::size_t k = 0; k < lanes; ++k) sums[k] += variances[j] * columns.profiles[j][k].at_u;
    return sums;
  }

 private:
  struct Grid {
    std::size_t first = 0, last = 0;  // nodes; without interpolation the last is a spare cell
    const Filter* filter = nullptr;
    std::vector<Place> places;
  };

  const Grid& grid(int level) const { return grids_[static_cast<std::size_t>(level - 1)]; }

  std::size_t size(int top) const { return (grid(top).last - grid(top).first + 1) * lanes; }

  static void set_profile(const Grid& own, Place place, Profile& profile) {
    const Filter& f = *own.filter;
    const std::size_t cell = own.first + place.node, middle = cell / 2;
    // The wavelets from `first` on reach the point, and entry i is for the node 2 · first - 1 + i.
    const std::size_t first = f.pairs || middle == 0 ? middle : middle - 1;
    const std::size_t count = f.pairs ? 1 : std::min(middle + 2, f.count) - first;
    std::array<double, 18> values{};
    for (std::size_t i = 0; i < count; ++i) {
      const Filter::Taps taps = f.pairs ? Filter::Taps{0, f.left, f.right} : f.taps(first + i);
      const std::size_t k = cell + 1 - 2 * (first + i);  // wraps round before the first tap
      const double value =
          (1 - place.t) * (k < 5 ? taps[k] : 0) + place.t * (k + 1 < 5 ? taps[k + 1] : 0);
      for (std::size_t tap = 0; tap < 5; ++tap) values[2 * i + tap] += value * taps[tap];
      profile.at_u += value * value;
    }
    const std::size_t begin = std::max(2 * first, own.first + 1);
    profile.node = begin - 1 - own.first;
    profile.count = std::min(2 * (first + count) + 3, own.last + 2) - begin;
    std::copy_n(values.data() + (begin - 2 * first), 9, profile.values.data());
  }

  // Interpolates from the grid of level - 1 to that of `level`, or adds the transpose of that.
  template <bool Transposed>
  static HYPERCROSS_INLINE void transfer(const WaveletSections* self, int level, double* coarse,
                                         double* fine) {
    const Grid& own = self->grid(level);
    const std::size_t first = self->grid(level - 1).first;
    for (std::size_t node = own.first; node <= own.last; ++node, fine += lanes) {
      double* a = coarse + (node / 2 - first) * lanes;
      double* b = self->continuous_ && node % 2 == 1 ? a + lanes : a;
      HYPERCROSS_LANES
      for (std::size_t k = 0; k < lanes; ++k) {
        if constexpr (Transposed) {
          a[k] += fine[k] / 2;
          b[k] += fine[k] / 2;
        } else {
          fine[k] = (a[k] + b[k]) / 2;
        }
      }
    }
  }

  bool continuous_;
  std::vector<Grid> grids_;
};

}  // namespace hypercross::detail
