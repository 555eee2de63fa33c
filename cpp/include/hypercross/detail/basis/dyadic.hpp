// What the two bases on dyadic grids share: wavelets given by filters, and marginals by cells.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <vector>

#include "basis.hpp"
#include "cell_moments.hpp"
#include "orthonormal_wavelets.hpp"
#include "wavelets.hpp"

namespace hypercross::detail {

class DyadicBasis : public CellBasis {
 public:
  void refine(Form form, int level, Extent e, const double* coarse, const double* detail,
              double* fine) const override {
    detail::refine(filter(form, level), e, coarse, detail, fine);
  }
  void coarsen(Form form, int level, Extent e, double* coarse, double* detail,
               const double* fine) const override {
    detail::coarsen(filter(form, level), e, coarse, detail, fine);
  }
  void split(Form form, int level, Extent e, double* coarse, double* detail,
             const double* fine) const override {
    detail::split(filter(form, level), e, coarse, detail, fine);
  }
  const Filter* wavelets(int level) const override { return &filter(Form::orthogonal, level); }

  std::optional<Marginal> uniform(const std::vector<double>& knots, int level) const override {
    return uniform_cell_moments(knots, cells(level));
  }

  PoleStep orthonormaliser(const Marginal& marginal, int level) const override {
    return [made = OrthonormalWavelets(traits().continuous, level,
                                       moments_on(marginal, cells(level)))](Pole& pole) {
      made.analyse(pole);
    };
  }

 protected:
  /// The first `unsplit` levels above 0 do not halve the grid.
  DyadicBasis(Recipe recipe, Traits traits, int unsplit, Filter (*make)(Form, int, std::size_t))
      : CellBasis(recipe, traits, [=](int level) {
          // Sizes past the top serve to word a refusal, and must only not overflow.
          const int depth = level - unsplit, halvings = std::min(depth, 60);
          return Sizes{std::size_t{1} << std::max(halvings - 1, 0), std::size_t{1} << halvings,
                       depth};
        }) {
    for (int level = 0; level <= traits.top; ++level)
      for (const Form form : {Form::orthogonal, Form::hierarchical, Form::squared})
        filters_.push_back(make(form, level, count(level)));
  }

  const Filter& filter(Form form, int level) const {
    return filters_[3 * static_cast<std::size_t>(level) + static_cast<std::size_t>(form)];
  }

 private:
  std::vector<Filter> filters_;
};

}  // namespace hypercross::detail
