// The linear relations that all of a fit's rows keep, such as fractions that sum to 1. A model
// knows nothing away from them, though its optima and its next runs are sought in the whole box.
//
// Each input in turn is regressed on the independent inputs before it. If next to nothing is left,
// and the rows are too many for that to be a coincidence, the regression is a relation.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "../../description.hpp"
#include "../../domain.hpp"
#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

/// A relation may leave so much of the deviation of its largest term. That allows for rounded
/// fractions, and for two inputs it is a correlation of 0.995.
inline constexpr double relation_residual = 0.1;
/// A regression must have so many more distinct rows than it has terms.
inline constexpr std::size_t relation_spare_rows = 3;
/// The most that a cautious bound on the chance of a coincidence may be. The smallest mixture
/// design, of six runs, just passes.
inline constexpr double relation_chance = 0.025;
/// A term is kept if it is so many standard errors from zero, and is more than rounding.
inline constexpr double relation_term_score = 4, relation_term_rounding = 1e-6;
/// A point may miss even an exact relation by this share of the range of its largest term.
inline constexpr double relation_slack = 0.01;

/// The relation's sum at a point. It is NaN if one of its inputs is missing.
inline double relation_sum(const Relation& relation, const double* point) {
  double sum = 0;
  for (const auto& [axis, coefficient] : relation.terms) sum += coefficient * point[axis];
  return sum;
}

/// The relation, with a range that holds these rows too.
inline Relation widened(Relation relation, View rows) {
  for (const auto& term : relation.terms)
    require(term.first < rows.cols, "a relation names an input that the rows lack");
  for (std::size_t i = 0; i < rows.rows; ++i) {
    pace(i);
    const double sum = relation_sum(relation, rows.row(i));
    relation.low = std::fmin(relation.low, sum);
    relation.high = std::fmax(relation.high, sum);
  }
  return relation;
}

/// The relation's sum at each point that misses its range by more than that range's width, and NaN
/// at the others.
inline std::vector<double> departures(const Relation& relation, const Domain& domain, View points) {
  require_shape(points, points.rows, domain.dim(), "X");
  double largest = 0;
  for (const auto& [axis, coefficient] : relation.terms)
    largest = std::max(largest, std::abs(coefficient) * domain[axis].width());
  const double slack = relation.high - relation.low + relation_slack * largest;
  std::vector<double> sums(points.rows, std::numeric_limits<double>::quiet_NaN());
  for (std::size_t i = 0; i < points.rows; ++i) {
    pace(i);
    std::vector<double> point(points.row(i), points.row(i + 1));
    for (const auto& [axis, coefficient] : relation.terms)
      if (domain[axis].values().kind == Values::circle && !std::isnan(point[axis]))
        point[axis] = domain[axis].from_unit(domain[axis].to_unit(point[axis]));
    const double sum = relation_sum(relation, point.data());
    if (sum < relation.low - slack || sum > relation.high + slack) sums[i] = sum;
  }
  return sums;
}

/// The distinct, complete rows of the inputs that vary, with each column centred and of unit norm.
class StandardRows {
 public:
  explicit StandardRows(View X) {
    std::vector<std::size_t> rows = choose_axes(X);
    const auto before = [&](std::size_t a, std::size_t b) {
      for (const std::size_t axis : axes_)
        if (X.row(a)[axis] != X.row(b)[axis]) return X.row(a)[axis] < X.row(b)[axis];
      return false;
    };
    std::sort(rows.begin(), rows.end(), before);
    const auto same = [&](std::size_t a, std::size_t b) { return !before(a, b); };
    rows.erase(std::unique(rows.begin(), rows.end(), same), rows.end());
    size_ = rows.size();
    values_.resize(size_ * dim());
    for (std::size_t j = 0; j < dim(); ++j) standardise(X, rows, j);
  }

  std::size_t size() const { return size_; }
  std::size_t dim() const { return axes_.size(); }
  const double* row(std::size_t i) const { return values_.data() + i * dim(); }

  /// The term in the user's units for a coefficient on column j.
  Relation::Term term(std::size_t j, double coefficient) const {
    return {axes_[j], coefficient / norms_[j]};
  }

  /// The lower triangle of a square matrix.
  std::vector<double> correlations() const {
    constexpr std::size_t cached_rows = 64;
    std::vector<double> matrix(dim() * dim());
    for (std::size_t first = 0; first < size_; first += cached_rows) {
      const std::size_t last = std::min(first + cached_rows, size_);
      const auto work = static_cast<double>((last - first) * matrix.size()) / 4;
      parallel_for(dim(), work, [&](std::size_t j, std::size_t) {
        for (std::size_t i = first; i < last; ++i) {
          const double *values = row(i), own = values[j];
          for (std::size_t k = 0; k <= j; ++k) matrix[j * dim() + k] += own * values[k];
        }
      });
    }
    return matrix;
  }

 private:
  // Takes the inputs that vary, those with the fewest gaps first, as long as half of the rows stay
  // complete. Returns those rows.
  std::vector<std::size_t> choose_axes(View X) {
    std::vector<std::pair<std::size_t, std::size_t>> by_gaps;
    for (std::size_t axis = 0; axis < X.cols; ++axis) {
      checkpoint();
      std::size_t gaps = 0;
      double low = std::numeric_limits<double>::infinity(), high = -low;
      for (std::size_t i = 0; i < X.rows; ++i) {
        const double x = X.row(i)[axis];
        gaps += std::isnan(x) ? 1U : 0U;
        low = std::min(low, x);
        high = std::max(high, x);
      }
      if (low < high) by_gaps.emplace_back(gaps, axis);
    }
    std::sort(by_gaps.begin(), by_gaps.end());
    std::vector<std::size_t> rows(X.rows), fewer;
    std::iota(rows.begin(), rows.end(), std::size_t{0});
    for (const auto& [gaps, axis] : by_gaps) {
      fewer.clear();
      for (const std::size_t i : rows)
        if (gaps == 0 || !std::isnan(X.row(i)[axis])) fewer.push_back(i);
      if (2 * fewer.size() < X.rows) continue;
      rows.swap(fewer);
      axes_.push_back(axis);
    }
    std::sort(axes_.begin(), axes_.end());
    return rows;
  }

  // A column that is constant on these rows stays zero.
  void standardise(View X, const std::vector<std::size_t>& rows, std::size_t j) {
    checkpoint();
    std::vector<double> column(size_);
    for (std::size_t i = 0; i < size_; ++i) column[i] = X.row(rows[i])[axes_[j]];
    const auto [lowest, highest] = std::minmax_element(column.begin(), column.end());
    const double low = *lowest, width = *highest - low;
    norms_.push_back(0);
    if (!(width > 0) || !std::isfinite(width)) return;
    for (double& x : column) x = (x - low) / width;  // so that no square overflows
    const double sum = std::accumulate(column.begin(), column.end(), 0.0);
    for (double& x : column) x -= sum / static_cast<double>(size_);
    const double norm =
        std::sqrt(std::inner_product(column.begin(), column.end(), column.begin(), 0.0));
    for (std::size_t i = 0; i < size_; ++i) values_[i * dim() + j] = column[i] / norm;
    norms_.back() = norm * width;
  }

  std::vector<std::size_t> axes_;
  std::size_t size_ = 0;
  std::vector<double> values_, norms_;
};

/// Regressions on a growing set of columns, by the Cholesky factor of their correlations.
class Regressors {
 public:
  struct Fit {
    std::vector<double> projection, coefficients;
    double residual;  ///< the norm of what is left
  };

  const std::vector<std::size_t>& columns() const { return columns_; }

  /// `correlations` are those of one later column with all the columns.
  Fit regress(const double* correlations) const {
    const std::size_t count = columns_.size();
    std::vector<double> x(count);
    for (std::size_t i = 0; i < count; ++i) {
      const double known = std::inner_product(x.data(), x.data() + i, factor_[i].data(), 0.0);
      x[i] = (correlations[columns_[i]] - known) / factor_[i][i];
    }
    const double explained = std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
    Fit fit{x, x, std::sqrt(std::max(1 - explained, 0.0))};
    for (std::size_t i = count; i-- > 0;) {
      fit.coefficients[i] /= factor_[i][i];
      for (std::size_t k = 0; k < i; ++k)
        fit.coefficients[k] -= factor_[i][k] * fit.coefficients[i];
    }
    return fit;
  }

  void add(std::size_t column, const Fit& fit) {
    columns_.push_back(column);
    factor_.push_back(fit.projection);
    factor_.back().push_back(fit.residual);
  }

 private:
  std::vector<std::size_t> columns_;
  std::vector<std::vector<double>> factor_;
};

/// The chance that one of the `values` lies within `tolerance` of another.
inline double chance_of_agreeing(std::vector<double> values, double tolerance) {
  std::sort(values.begin(), values.end());
  double pairs = 0;
  for (std::size_t i = 0, first = 0; i < values.size(); ++i) {
    while (values[i] - values[first] > tolerance) ++first;
    pairs += static_cast<double>(i - first);
  }
  const auto n = static_cast<double>(values.size());
  return std::max(2 * pairs / (n * (n - 1)), tolerance / (values.back() - values.front()));
}

/// The regression of column j as a relation with no range yet, if it is one.
inline std::optional<Relation> as_relation(const StandardRows& rows, std::size_t j,
                                           const Regressors& regressors,
                                           const Regressors::Fit& fit) {
  const auto n = static_cast<double>(rows.size());
  const double spare = n - 1 - static_cast<double>(fit.coefficients.size());
  const double overfitting = std::sqrt((n - 1) / spare), residual = overfitting * fit.residual;
  const double least =
      std::max(relation_term_score * residual / std::sqrt(spare), relation_term_rounding);
  Relation relation;
  double largest = 1;
  for (std::size_t k = 0; k < fit.coefficients.size(); ++k) {
    largest = std::max(largest, std::abs(fit.coefficients[k]));
    if (std::abs(fit.coefficients[k]) > least)
      relation.terms.emplace_back(regressors.columns()[k], -fit.coefficients[k]);
  }
  if (relation.terms.empty() || residual > relation_residual * largest) return std::nullopt;
  relation.terms.emplace_back(j, 1);

  // Few values, or a wild one, make it easy for each spare row to agree by coincidence. A row
  // agrees within the range, and within one more width on either side.
  const Relation kept = widened(relation, {rows.row(0), rows.size(), rows.dim()});
  std::vector<double> column(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) column[i] = rows.row(i)[j];
  const double agreeing = chance_of_agreeing(column, 3 * overfitting * (kept.high - kept.low));
  const double searches = std::ceil(static_cast<double>(rows.dim()) / (n - relation_spare_rows));
  if (searches * std::pow(agreeing, spare) > relation_chance) return std::nullopt;
  for (Relation::Term& term : relation.terms) term = rows.term(term.first, term.second);
  return relation;
}

/// The relations among the columns of `X`, with their ranges on its rows. NaN is a missing value.
/// It takes O(rows · cols² + cols³). With fewer rows than columns, it finds only relations within
/// a run of neighbouring columns.
inline std::vector<Relation> find_relations(View X) {
  const StandardRows rows(X);
  const std::vector<double> correlations = rows.correlations();
  std::vector<Relation> found;
  Regressors regressors;
  for (std::size_t j = 0; j < rows.dim() && rows.size() > relation_spare_rows + 1; ++j) {
    checkpoint();
    const double* own = correlations.data() + j * rows.dim();
    if (own[j] == 0) continue;
    if (regressors.columns().size() + 1 + relation_spare_rows > rows.size()) regressors = {};
    const Regressors::Fit fit = regressors.regress(own);
    if (const std::optional<Relation> relation = as_relation(rows, j, regressors, fit)) {
      if (Relation kept = widened(*relation, X); is_sound(kept, X.cols))
        found.push_back(std::move(kept));
    } else if (fit.residual > relation_term_rounding) {
      regressors.add(j, fit);
    }
  }
  return found;
}

}  // namespace hypercross::detail
