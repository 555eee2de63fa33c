// A set of samples in memory.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../../view.hpp"
#include "../../dense/vectors.hpp"

namespace hypercross::detail {

/// Each vector is empty, or has an entry for each row.
struct Rows {
  View X, y;
  Vector sample_weights;  ///< positive; empty if all are 1
  Vector noise;           ///< the deviation of a row's mean over its whole weight; empty if unknown
  Vector copies;          ///< how many of the user's rows each stands for; empty if 1
  Vector keys;            ///< in [0, 1), once a Shuffle has given them
  std::shared_ptr<const void> owner;  ///< keeps X and y alive, unless the caller does
  Indices dropped{};  ///< the places of the caller's rows that had no weight, until rows are picked

  std::size_t size() const { return X.rows; }
  double sample_weight(std::size_t i) const {
    return sample_weights.empty() ? 1 : sample_weights[i];
  }
  double copy_count(std::size_t i) const { return copies.empty() ? 1 : copies[i]; }
  double total_copies() const { return copies.empty() ? real(size()) : sum(copies); }

  /// The inputs are the first columns, and the outputs follow.
  std::size_t columns() const { return X.cols + y.cols; }
  double at(std::size_t i, std::size_t column) const {
    return column < X.cols ? X.row(i)[column] : y.row(i)[column - X.cols];
  }

  /// Takes over the entries of X and y, which keep their numbers of columns.
  void own(Vector inputs, Vector outputs) {
    const auto both =
        std::make_shared<std::pair<Vector, Vector>>(std::move(inputs), std::move(outputs));
    X = View(both->first, X.cols);
    y = View(both->second, y.cols);
    owner = both;
  }
};

/// The vectors of Rows, for work that treats them alike.
inline constexpr std::array<Vector Rows::*, 4> row_vectors{&Rows::sample_weights, &Rows::noise,
                                                           &Rows::copies, &Rows::keys};

inline Vector picked(View matrix, const Indices& indices) {
  Vector entries(indices.size() * matrix.cols);
  for (std::size_t i = 0; i < indices.size(); ++i)
    std::copy_n(matrix.row(indices[i]), matrix.cols, &entries[i * matrix.cols]);
  return entries;
}

/// A copy of some rows.
inline Rows picked(const Rows& rows, const Indices& indices) {
  Rows some{rows.X, rows.y, {}, {}, {}, {}, {}};
  some.own(picked(rows.X, indices), picked(rows.y, indices));
  for (const auto member : row_vectors)
    if (!(rows.*member).empty()) some.*member = picked(rows.*member, indices);
  return some;
}

template <class Test>
Rows rows_where(const Rows& rows, const Test& test) {
  return picked(rows, indices_where(rows.size(), test));
}

inline Rows first_rows(const Rows& rows, std::size_t count) {
  return count < rows.size() ? picked(rows, index_range(0, count)) : rows;
}

/// There must be at least one part.
inline Rows joined(const std::vector<Rows>& parts) {
  Rows all{parts[0].X, parts[0].y, {}, {}, {}, {}, {}};
  Vector inputs, outputs;
  for (const Rows& part : parts) {
    inputs.insert(inputs.end(), part.X.data, part.X.data + part.X.size());
    outputs.insert(outputs.end(), part.y.data, part.y.data + part.y.size());
    for (std::size_t i = 0; i < part.size(); ++i) {
      all.sample_weights.push_back(part.sample_weight(i));
      all.copies.push_back(part.copy_count(i));
    }
    append(all.noise, part.noise);
    append(all.keys, part.keys);
  }
  all.own(std::move(inputs), std::move(outputs));
  return all;
}

/// The caller's rows, without those of no weight. A row of weight w counts as w measurements with
/// that noise. `sample_weights` and `noise` may be empty.
inline Rows weighted_rows(View X, View y, Vector sample_weights, Vector noise,
                          std::shared_ptr<const void> owner = {}) {
  Rows rows{X, y, std::move(sample_weights), std::move(noise), {}, {}, std::move(owner)};
  const Vector& weights = rows.sample_weights;
  if (std::find(weights.begin(), weights.end(), 0.0) != weights.end()) {
    Indices dropped = indices_where(rows.size(), [&](std::size_t i) { return weights[i] == 0; });
    rows = rows_where(rows, [&](std::size_t i) { return weights[i] > 0; });
    rows.dropped = std::move(dropped);
  }
  for (std::size_t i = 0; i < rows.noise.size(); ++i)
    rows.noise[i] /= std::sqrt(rows.sample_weight(i));
  return rows;
}

/// With each row standing for so many.
inline Rows magnified(Rows rows, double factor) {
  rows.sample_weights =
      generate(rows.size(), [&](std::size_t i) { return factor * rows.sample_weight(i); });
  rows.noise = scaled(std::move(rows.noise), 1 / std::sqrt(factor));
  return rows;
}

/// Negative, zero or positive, as row i comes before, equals or follows row j in the first
/// `columns`. A missing value follows all others.
inline int compare_rows(const Rows& rows, std::size_t i, std::size_t j, std::size_t columns) {
  for (std::size_t column = 0; column < columns; ++column) {
    const double a = rows.at(i, column), b = rows.at(j, column);
    if (a != b && !(std::isnan(a) && std::isnan(b))) return a < b || std::isnan(b) ? -1 : 1;
  }
  return 0;
}

/// The order of the rows by their first `columns`.
inline Indices row_order(const Rows& rows, std::size_t columns) {
  return order_by(rows.size(), [&](std::size_t i, std::size_t j) {
    return compare_rows(rows, i, j, columns) < 0;
  });
}

/// For each row, the number of its inputs among the distinct ones.
inline Indices point_numbers(const Rows& rows) {
  const Indices order = row_order(rows, rows.X.cols);
  Indices numbers(rows.size());
  for (std::size_t k = 1; k < order.size(); ++k)
    numbers[order[k]] = numbers[order[k - 1]] +
                        (compare_rows(rows, order[k - 1], order[k], rows.X.cols) != 0 ? 1 : 0);
  return numbers;
}

/// One row for each of the distinct inputs. There must be some.
inline Rows distinct_points(const Rows& rows) {
  const Indices numbers = point_numbers(rows);
  Indices each(*std::max_element(numbers.begin(), numbers.end()) + 1);
  for (std::size_t i = 0; i < numbers.size(); ++i) each[numbers[i]] = i;
  return picked(rows, each);
}

/// For each point, the sum of term(row) over the rows that have its number.
template <class Term>
Vector point_sums(const Indices& numbers, const Term& term) {
  Vector sums(numbers.empty() ? 0 : *std::max_element(numbers.begin(), numbers.end()) + 1);
  for (std::size_t i = 0; i < numbers.size(); ++i) sums[numbers[i]] += term(i);
  return sums;
}

}  // namespace hypercross::detail
