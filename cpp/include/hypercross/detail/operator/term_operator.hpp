// The operator for polynomials, and for any space in which an input's functions reach every point.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "kernels_terms.hpp"
#include "operator.hpp"
#include "term_tree.hpp"

namespace hypercross::detail {

/// Its tables are the coefficients in the order of the tree, one output after another.
class TermOperator final : public Operator {
 public:
  TermOperator(const Space& space, std::size_t width)
      : Operator(space, width), tree_(space.blocks()) {}

  const TermTree& tree() const { return tree_; }

  Sizes sizes() const override {
    constexpr double a_term = 0.08, a_stem = 0.5, a_feature = 0.3;  // nanoseconds, as measured
    return {1, size(),
            a_term * static_cast<double>(size()) +
                a_stem * static_cast<double>(tree_.stems.size()) +
                a_feature * static_cast<double>(tree_.axes.size())};
  }

  void fill_tables(const double* coefficients, double* tables, Workspace& /*workspace*/,
                   Form form) const override {
    require(form == Form::orthogonal, "a tree of terms holds only coefficients");
    for (std::size_t k = 0; k < width(); ++k)
      for (std::size_t term = 0; term < size(); ++term)
        tables[k * size() + term] = coefficients[tree_.columns[term] * width() + k];
  }

  void gather(const double* tables, const Points& points, double* values) const override {
    parallel_ranges(points.size(), run_length, point_cost(),
                    [&](std::size_t start, std::size_t length, std::size_t) {
                      Buffer<double> buffer;
                      const terms::Tile at = make_tile(buffer, 0).first;
                      terms::Lanes sums;
                      for_each_tile(start, length, [&](std::size_t first, std::size_t count) {
                        tabulate(points, first, count, Form::orthogonal, false, at.features);
                        for (std::size_t k = 0; k < width(); ++k) {
                          vectorised<terms::gather>(at, tables + k * size(), sums.data());
                          for (std::size_t i = 0; i < count; ++i)
                            values[(first + i) * width() + k] = sums[i];
                        }
                      });
                    });
  }

  // The points are cut into slabs that do not depend on the threads, each with sums of its own.
  void adjoint(const Points& points, const double* values, double* coefficients,
               Workspace& workspace, Form form) const override {
    constexpr std::size_t most_slabs = 16, most_sums = std::size_t{1} << 22;
    const std::size_t each = size() * width();
    const std::size_t slabs = std::clamp<std::size_t>(
        std::min(ceil_div(points.size(), run_length), most_sums / each), 1, most_slabs);
    const std::size_t slab =
        std::max<std::size_t>(ceil_div(points.size(), slabs * terms::tile), 1) * terms::tile;
    std::vector<double> parts = zeros(slabs * each);
    workspace.resize(std::max(workspace.size(), worker_count()));
    parallel_ranges(points.size(), slab, point_cost(),
                    [&](std::size_t start, std::size_t length, std::size_t worker) {
                      const auto room = make_tile(workspace[worker], each * terms::partials);
                      const terms::Tile at = room.first;
                      double* const sums = room.second;
                      for_each_tile(start, length, [&](std::size_t first, std::size_t count) {
                        tabulate(points, first, count, form, false, at.features);
                        for (std::size_t k = 0; k < width(); ++k) {
                          for (std::size_t i = 0; i < terms::tile; ++i)
                            at.prefixes[i] = i < count ? values[(first + i) * width() + k] : 0;
                          vectorised<terms::scatter>(at, sums + k * size() * terms::partials);
                        }
                      });
                      for (std::size_t i = 0; i < each * terms::partials; ++i)
                        parts[start / slab * each + i / terms::partials] += sums[i];
                    });
    for (std::size_t i = each; i < parts.size(); ++i) parts[i % each] += parts[i];
    for (std::size_t k = 0; k < width(); ++k)
      for (std::size_t term = 0; term < size(); ++term)
        coefficients[tree_.columns[term] * width() + k] = parts[k * size() + term];
  }

  void add_slopes(const double* tables, const Points& points, double* slopes,
                  Buffer<double>& buffer) const override {
    const std::size_t dim = space().dim();
    const auto room = make_tile(buffer, (dim + tree_.axes.size()) * terms::tile);
    const terms::Tile at = room.first;
    double* const sums = room.second;
    for_each_tile(0, points.size(), [&](std::size_t first, std::size_t count) {
      tabulate(points, first, count, Form::orthogonal, false, at.features);
      tabulate(points, first, count, Form::orthogonal, true, at.slopes);
      for (std::size_t k = 0; k < width(); ++k) {
        vectorised<terms::differentiate<terms::tile>>(at, tables + k * size(),
                                                      sums + dim * terms::tile, sums);
        for (std::size_t i = 0; i < count; ++i)
          for (std::size_t axis = 0; axis < dim; ++axis)
            slopes[((first + i) * dim + axis) * width() + k] += sums[axis * terms::tile + i];
        std::fill_n(sums, dim * terms::tile, 0.0);
      }
    });
  }

 private:
  std::size_t size() const { return tree_.columns.size(); }

  // A tile's arrays, and `extra` zeros after them.
  std::pair<terms::Tile, double*> make_tile(Buffer<double>& buffer, std::size_t extra) const {
    const std::size_t features = tree_.axes.size() * terms::tile;
    const std::size_t stack = (space().blocks().order() + 1) * terms::tile;
    double* const start = scratch(buffer, 2 * (features + stack) + extra);
    double* const rest = start + 2 * (features + stack);
    std::fill_n(rest, extra, 0.0);
    return {{&tree_, start, start + features, rest - 2 * stack, rest - stack}, rest};
  }

  template <class Body>
  void for_each_tile(std::size_t start, std::size_t length, const Body& body) const {
    const std::size_t between_checks = 1 + (std::size_t{1} << 18) / tables_size();
    for (std::size_t t = 0; t * terms::tile < length; ++t) {
      if (t % between_checks == between_checks - 1) checkpoint();
      body(start + t * terms::tile, std::min(terms::tile, length - t * terms::tile));
    }
  }

  void tabulate(const Points& points, std::size_t first, std::size_t count, Form form, bool slopes,
                double* features) const {
    const Blocks& blocks = space().blocks();
    terms::Lanes padded{};
    for (std::size_t axis = 0; axis < blocks.dim(); ++axis) {
      if (axis > 0 && blocks.finest(axis) == 0) continue;
      const double* u = points.unit(axis) + first;
      if (count < terms::tile) u = std::copy_n(u, count, padded.data()) - count;
      blocks.basis(axis).tabulate(form, blocks.finest(axis), u, terms::tile, slopes,
                                  features + tree_.first_feature[axis] * terms::tile);
    }
  }

  TermTree tree_;
};

}  // namespace hypercross::detail
