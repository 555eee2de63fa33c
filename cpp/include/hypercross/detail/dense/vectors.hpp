// Building, ordering and summarising vectors.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <vector>

#include "../../view.hpp"
#include "matrix.hpp"

namespace hypercross::detail {

using Indices = std::vector<std::size_t>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
/// Far below any variance that matters, and far enough above underflow to divide by.
inline constexpr double tiny = 1e-300;

inline double square(double x) { return x * x; }

template <class Integer>
double real(Integer count) {
  return static_cast<double>(count);
}

/// Rounded down. The number must not be negative.
inline std::size_t whole(double number) { return static_cast<std::size_t>(number); }

/// entry(i) for each i below `size`.
template <class Entry>
Vector generate(std::size_t size, const Entry& entry) {
  Vector values(size);
  for (std::size_t i = 0; i < size; ++i) values[i] = entry(i);
  return values;
}

/// The sum of term(i) for each i below `size`.
template <class Term>
double sum_of(std::size_t size, const Term& term) {
  double total = 0;
  for (std::size_t i = 0; i < size; ++i) total += term(i);
  return total;
}

inline double squared_distance(const double* a, const double* b, std::size_t dim) {
  return sum_of(dim, [&](std::size_t axis) { return square(a[axis] - b[axis]); });
}

/// As sum_of, over `size`. It is 0 for none.
template <class Term>
double mean_of(std::size_t size, const Term& term) {
  return size > 0 ? sum_of(size, term) / real(size) : 0;
}

/// The indices below `size` that pass a test, in order.
template <class Test>
Indices indices_where(std::size_t size, const Test& test) {
  Indices found;
  for (std::size_t i = 0; i < size; ++i)
    if (test(i)) found.push_back(i);
  return found;
}

/// From `first` up to, and without, `last`.
inline Indices index_range(std::size_t first, std::size_t last) {
  Indices range(last - first);
  std::iota(range.begin(), range.end(), first);
  return range;
}

/// The indices below `size`, sorted by less(i, j). Ties keep their order.
template <class Less>
Indices order_by(std::size_t size, const Less& less) {
  Indices order = index_range(0, size);
  std::stable_sort(order.begin(), order.end(), less);
  return order;
}

inline Indices ascending_order(const Vector& values) {
  return order_by(values.size(),
                  [&](std::size_t i, std::size_t j) { return values[i] < values[j]; });
}

inline Indices descending_order(const Vector& values) {
  return order_by(values.size(),
                  [&](std::size_t i, std::size_t j) { return values[i] > values[j]; });
}

template <class Item>
std::vector<Item> picked(const std::vector<Item>& items, const Indices& indices) {
  std::vector<Item> some;
  some.reserve(indices.size());
  for (const std::size_t i : indices) some.push_back(items[i]);
  return some;
}

template <class Item>
void append(std::vector<Item>& items, const std::vector<Item>& more) {
  items.insert(items.end(), more.begin(), more.end());
}

inline Vector column_of(View matrix, std::size_t column) {
  return generate(matrix.rows, [&](std::size_t i) { return matrix.row(i)[column]; });
}

inline Vector entries_of(View matrix) { return {matrix.data, matrix.data + matrix.size()}; }

inline Vector rows_of(View matrix, const Indices& rows) {
  Vector some;
  for (const std::size_t i : rows) some.insert(some.end(), matrix.row(i), matrix.row(i + 1));
  return some;
}

inline Vector scaled(Vector values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

inline Vector squares_of(Vector values) {
  for (double& value : values) value *= value;
  return values;
}

/// Adds `factor` times `source` to `target`, which is as long.
inline void add_multiple(double factor, const Vector& source, Vector& target) {
  add_multiple(factor, source.data(), source.size(), target.data());
}

inline double mean_square(const Vector& values) {
  return values.empty() ? 0 : dot(values, values) / real(values.size());
}

inline double weighted_mean(const Vector& values, const Vector& weights) {
  return dot(values, weights) / sum(weights);
}

/// The greatest magnitude, or 0 for no values.
inline double largest(const Vector& values) {
  double most = 0;
  for (const double value : values) most = std::max(most, std::abs(value));
  return most;
}

/// Ascending, and without NaN.
inline Vector sorted(Vector values) {
  values.erase(std::remove_if(values.begin(), values.end(), [](double x) { return std::isnan(x); }),
               values.end());
  std::sort(values.begin(), values.end());
  return values;
}

/// As `sorted`, with each value once.
inline Vector distinct_values(Vector values) {
  values = sorted(std::move(values));
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

/// Of ascending values, of which there must be some. It interpolates between two of them.
inline double quantile(const Vector& ascending, double share) {
  const double at = share * real(ascending.size() - 1);
  const std::size_t below = whole(at), above = std::min(below + 1, ascending.size() - 1);
  return ascending[below] + (at - real(below)) * (ascending[above] - ascending[below]);
}

inline double median(Vector values) { return quantile(sorted(std::move(values)), 0.5); }

/// The broken line through the points (from, to), at x. It is constant past their ends.
inline double interpolate(const Vector& from, const Vector& to, double x) {
  const auto i =
      static_cast<std::size_t>(std::upper_bound(from.begin(), from.end(), x) - from.begin());
  if (i == 0 || i == from.size()) return i == 0 ? to.front() : to.back();
  return to[i - 1] + (x - from[i - 1]) / (from[i] - from[i - 1]) * (to[i] - to[i - 1]);
}

/// Each value's place among the distinct ones, and how often each of those comes. NaN is last.
struct Tally {
  Vector values, counts;
  Indices places;

  explicit Tally(const Vector& all) : values(distinct_values(all)), counts(values.size()) {
    for (const double x : all) {
      const auto at =
          std::isnan(x) ? values.end() : std::lower_bound(values.begin(), values.end(), x);
      places.push_back(static_cast<std::size_t>(at - values.begin()));
      counts.resize(std::max(counts.size(), places.back() + 1));
      ++counts[places.back()];
    }
  }

  /// For each distinct value, the share of all that lie below it, with half of its own.
  Vector mid_ranks() const {
    double below = 0;
    return generate(counts.size(), [&](std::size_t k) {
      below += counts[k];
      return (below - counts[k] / 2) / real(places.size());
    });
  }
};

}  // namespace hypercross::detail
