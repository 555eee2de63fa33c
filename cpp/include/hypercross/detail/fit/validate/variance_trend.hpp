// How the size of a model's errors changes from place to place.
//
// The logarithm of their variance is a sum of smooth functions of single inputs, and of the model's
// own value. One joins only if the errors show it beyond chance, so few rows leave a constant.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "../../basis/block_sets.hpp"
#include "../../basis/kinds.hpp"
#include "../../dense/cholesky.hpp"
#include "../../dense/product.hpp"
#include "../../support/special.hpp"

namespace hypercross::detail {

/// An additive function: a constant, and the coefficients on some axes.
struct Trend {
  static constexpr double never = -1400;  ///< the logarithm of a variance of zero

  double constant = 0;
  std::map<std::size_t, Vector> parts{};

  /// The logarithm of its exponential times `factor`.
  Trend times(double factor) const {
    return factor > 0 ? Trend{constant + std::log(factor), parts} : Trend{never};
  }
};

/// The inputs of some rows and, as a last axis, the model's values there.
class TrendFeatures {
 public:
  TrendFeatures(const Space& box, View X, const Vector& values)
      : axes_(axes_for(box, values)), rows_(X.rows) {
    constexpr std::size_t most_functions = 64;  // More labels than this have too few rows each.
    for (std::size_t axis = 0; axis < axes_.dim(); ++axis) {
      const Basis& basis = axes_.blocks().basis(axis);
      if (top(axis) == 0 || basis.functions(top(axis)) > most_functions) continue;
      const Vector unit = generate(rows_, [&](std::size_t i) {
        return axes_.domain()[axis].to_unit(axis < X.cols ? X.row(i)[axis] : values[i]);
      });
      tables_[axis] = Matrix(tabulated(basis, top(axis), unit).view().from(1, 0));
    }
  }

  Vector at_rows(const Trend& trend) const {
    Vector logs(rows_, trend.constant);
    for (const auto& [axis, part] : trend.parts)
      add_multiple(1, transposed_product(tables_.at(axis), part), logs);
    return logs;
  }

  /// The logarithm of the variance of errors with these `squares`.
  Trend fit(const Vector& squares) const {
    constexpr std::size_t most_axes = 10;
    if (largest(squares) == 0) return {Trend::never};
    Trend trend = refitted({std::log(sum(squares) / real(rows_))}, squares);
    std::size_t coefficients = 0;
    while (trend.parts.size() < most_axes) {
      const Vector slopes = scores(squares, at_rows(trend));
      std::pair<double, std::size_t> best{0, 0};
      for (const auto& table : tables_)
        if (trend.parts.count(table.first) == 0)
          best = std::max(best, {excess(table.first, slopes), table.first});
      if (!(best.first > 0)) break;
      coefficients += (trend.parts[best.second] = Vector(tables_.at(best.second).rows())).size();
      trend = refitted(std::move(trend), squares);
    }
    // Akaike's allowance: these errors chose the coefficients, so new ones will be larger.
    const Vector logs = at_rows(trend);
    return trend.times(
        std::exp(real(coefficients) / real(rows_)) *
        mean_of(rows_, [&](std::size_t i) { return squares[i] * std::exp(-logs[i]); }));
  }

  /// A space, and the coefficients of two trends side by side.
  std::pair<Space, Vector> function(const Trend& first, const Trend& second) const {
    BlockList tops;
    for (const Trend* trend : {&first, &second})
      for (const auto& part : trend->parts)
        tops.push_back({{static_cast<std::uint32_t>(part.first), top(part.first)}});
    const Space space = with_blocks(axes_, closure(std::move(tops)));
    const Blocks& blocks = space.blocks();
    Vector coefficients(2 * space.size());
    for (std::size_t k = 0; k < 2; ++k) {
      const Trend& trend = k == 0 ? first : second;
      coefficients[k] = trend.constant;
      for (std::size_t b = 1; b < blocks.count(); ++b) {
        const auto [axis, level] = blocks[b][0];
        for (std::size_t i = 0; i < blocks.size(b) && trend.parts.count(axis) > 0; ++i)
          coefficients[2 * (blocks.offset(b) + i) + k] =
              trend.parts.at(axis)[blocks.basis(axis).functions(level - 1) - 1 + i];
      }
    }
    return {space, std::move(coefficients)};
  }

 private:
  // Student's t, with so many degrees of freedom, keeps a wild error from ruling the fit. One error
  // then tells so much of its log variance.
  static constexpr double degrees = 5, information = degrees / (2 * (degrees + 3));

  // The model's value gets a scale that follows its quantiles, with a little of a line to part
  // ties.
  static Space axes_for(const Space& box, const Vector& values) {
    constexpr std::size_t pieces = 16;
    constexpr double straight_share = 0.1;
    const Vector ascending = sorted(values);
    Vector knots = generate(pieces + 1, [&](std::size_t k) {
      const double share = real(k) / pieces;
      return (1 - straight_share) * quantile(ascending, share) +
             straight_share * (ascending[0] + share * (ascending.back() - ascending[0]));
    });
    if (std::adjacent_find(knots.begin(), knots.end(),
                           [](double a, double b) { return !(b - a > tiny); }) != knots.end())
      knots = {0, 1};
    std::vector<Scale> scales = scales_of(box);
    scales.emplace_back(knots);
    Bases bases;
    for (const Scale& scale : scales) {
      const auto [kind, gap] = scale.values();
      const auto labels = static_cast<std::uint32_t>(kind == Values::labels ? scale.width() : 0);
      bases.push_back(make_basis(
          {labels > 0 ? CategoryBasis::kind
                      : (kind == Values::circle ? PeriodicLinearBasis::kind : LinearBasis::kind),
           labels, gap}));
    }
    return make_axes(std::move(scales), std::move(bases));
  }

  // The size of the errors follows the model's value most closely, so that has more levels.
  int top(std::size_t axis) const {
    return std::min(axis + 1 < axes_.dim() ? 3 : 5, axes_.blocks().basis(axis).traits().top);
  }

  // The slopes of the log likelihood by the log variances.
  static Vector scores(const Vector& squares, const Vector& logs) {
    return generate(squares.size(), [&](std::size_t i) {
      const double ratio = squares[i] * std::exp(-logs[i]);
      return ((degrees + 1) * ratio / (degrees + ratio) - 1) / 2;
    });
  }

  // Of an axis's coefficients, beforehand.
  Vector precisions(std::size_t axis) const {
    constexpr double first_variance = 0.5, decay = 0.25;
    Vector found;
    for (int level = 1; level <= top(axis); ++level) {
      const std::size_t count = axes_.blocks().basis(axis).count(level);
      found.resize(found.size() + count,
                   std::sqrt(real(count)) / (first_variance * std::pow(decay, level - 1)));
    }
    return found;
  }

  static Cholesky curvature(const Matrix& table, double weight, const Vector& precisions) {
    Matrix matrix(table.rows(), table.rows());
    for (std::size_t i = 0; i < table.rows(); ++i) matrix(i, i) = precisions[i];
    add_gram(table.view().transposed(), matrix, weight);
    return Cholesky(std::move(matrix));
  }

  // Rao's statistic for an axis, less what chance seldom passes.
  double excess(std::size_t axis, const Vector& slopes) const {
    constexpr double false_alarm = 0.002;
    Matrix table = tables_.at(axis);
    for (std::size_t f = 0; f < table.rows(); ++f) {
      const double mean = sum(table.row(f), rows_) / real(rows_);
      for (std::size_t i = 0; i < rows_; ++i) table(f, i) -= mean;
    }
    const double spread = mean_square(slopes) - square(sum(slopes) / real(rows_));
    const Vector whitened = curvature(table, std::max(information, spread), precisions(axis))
                                .whiten(product(table, slopes));
    return dot(whitened, whitened) - chi_squared_upper_quantile(real(table.rows()), false_alarm);
  }

  // By Fisher's scoring.
  Trend refitted(Trend trend, const Vector& squares) const {
    constexpr int steps = 8;
    Vector entries(rows_, 1.0), weights{trend.constant}, penalty{0};
    for (const auto& [axis, part] : trend.parts) {
      append(entries, entries_of(tables_.at(axis)));
      append(weights, part);
      append(penalty, precisions(axis));
    }
    const Matrix table(View(entries, rows_));
    const Cholesky factor = curvature(table, information, penalty);
    for (int step = 0; step < steps; ++step) {
      Vector slopes = product(table, scores(squares, transposed_product(table, weights)));
      for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] -= penalty[i] * weights[i];
      add_multiple(1, factor.solve(std::move(slopes)), weights);
    }
    auto next = weights.begin();
    trend.constant = *next++;
    for (auto& part : trend.parts)
      for (double& coefficient : part.second) coefficient = *next++;
    return trend;
  }

  Space axes_;
  std::size_t rows_;
  std::map<std::size_t, Matrix> tables_;  // of shape (functions but the constant, rows)
};

}  // namespace hypercross::detail
