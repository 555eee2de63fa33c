// Shapley effects: what each input explains of the variance, in the mean over the orders in which
// the inputs could become known.
//
// Take two points A and B. In some order, point k has the first k inputs of A, and the others drawn
// with B's random numbers, given those. Half the mean square of f(A) - f(point k) is the variance
// that the first k inputs leave, and its fall from one k to the next is that input's part.
//
// The parts of the best linear function of the scores are known in each order. So only the
// difference from those is sampled, and they are averaged over many more orders.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "outcomes.hpp"
#include "response.hpp"

namespace hypercross::detail {

/// It keeps a reference to the response.
class ShapleyEffects {
 public:
  /// The output has about this `deviation`, which must be positive.
  ShapleyEffects(const Response& response, double deviation, std::uint64_t seed)
      : response_(response),
        dim_(response.dim()),
        independent_(response.inputs().independent()),
        correlated_(response.inputs().each(), {response.inputs().options().correlation}),
        turns_(std::min(dim_, most_turns)),
        unit_(deviation),
        seed_(seed),
        covariances_(score_covariances()) {}

  /// One for each input.
  std::vector<Figure> figures() const {
    constexpr double enough = 1e-3, most_work = 4e9;  // a standard error, and nanoseconds
    const double cost = real(2 * turns_ * (dim_ + 1)) * response_.cost();
    std::size_t pairs = most_pairs;
    while (pairs > 1 && cost * real(8 * replicates * pairs) > most_work) pairs /= 2;
    std::vector<Vector> rounds;
    std::vector<Figure> found;
    double error = 0;
    do {
      const std::size_t done = rounds.size();
      rounds.resize(done + replicates);
      parallel_for(replicates, cost * real(replicates * pairs),
                   [&](std::size_t r, std::size_t) { rounds[done + r] = round(done + r, pairs); });
      found = summary(rounds);
      error = largest(generate(dim_, [&](std::size_t j) { return found[j].error; }));
    } while (error > enough && cost * real(pairs * (rounds.size() + replicates)) < most_work);
    if (response_.doubted()) add_alternatives(found);
    return found;
  }

 private:
  // For each order there are at most so many pairs of points.
  static constexpr std::size_t most_turns = 32, most_pairs = 128;

  // The shares, and their errors by the scatter of the rounds.
  std::vector<Figure> summary(const std::vector<Vector>& rounds) const {
    Vector sums(dim_);
    for (const Vector& own : rounds) add_multiple(1, own, sums);
    std::vector<Figure> found;
    for (std::size_t j = 0; j < dim_; ++j) {
      const double share = sums[j] / sum(sums);
      const double scatter = sum_of(rounds.size(), [&](std::size_t r) {
        return square(rounds[r][j] - share * sum(rounds[r]));
      });
      found.push_back({share, std::sqrt(scatter / (1 - 1 / real(rounds.size()))) / sum(sums)});
    }
    return found;
  }

  Vector score_covariances() const {
    const std::size_t count = std::clamp<std::size_t>((1 << 19) / dim_, 256, 1 << 14);
    Random random(seed_);
    const Vector scores = even_scores(EvenPoints(dim_, random), 0, count);
    Vector values = response_.values(response_.points(scores));
    response_.model().apply_transforms(count, values.data());
    const double mean = sum(values) / real(count);
    for (double& value : values) value = (value - mean) / unit_;
    // Least squares, by a few steps: the scores' own covariance is nearly the identity.
    const View rows(scores, dim_);
    Vector slopes(dim_);
    for (int step = 0; step < (count > 16 * dim_ ? 3 : 0); ++step) {
      const Vector change = scaled(transposed_product(rows, values), 1 / real(count));
      add_multiple(1, change, slopes);
      add_multiple(-1, product(rows, change), values);
    }
    return PointMap(response_.inputs()).covariances(slopes);
  }

  Vector slopes_in(const Indices& order) const {
    return independent_ ? covariances_ : PointMap(correlated_, order).slopes(covariances_);
  }

  // A random order is turned round, so that each input comes about once in each place, and each
  // turn is also reversed.
  std::vector<Indices> orders(Random& random) const {
    Indices start = index_range(0, dim_);
    random.shuffle(start);
    std::vector<Indices> found;
    for (std::size_t t = 0; t < turns_; ++t) {
      Indices order = start;
      std::rotate(order.begin(), order.begin() + static_cast<std::ptrdiff_t>(t * dim_ / turns_),
                  order.end());
      found.emplace_back(order.rbegin(), order.rend());
      found.push_back(std::move(order));
    }
    return found;
  }

  // Adds `factor` times the parts that the `values` along some paths show.
  void add_parts(const Indices& order, const double* values, std::size_t paths, double factor,
                 double* parts) const {
    for (const double* y = values; y != values + paths * (dim_ + 1); y += dim_ + 1)
      for (std::size_t k = 0; k < dim_; ++k)
        parts[order[k]] +=
            factor / 2 * (square((y[dim_] - y[k]) / unit_) - square((y[dim_] - y[k + 1]) / unit_));
  }

  // Each input's part, from one set of orders.
  Vector round(std::size_t number, std::size_t pairs) const {
    Random random(seed_ ^ (0x9e3779b97f4a7c15 * (number + 1)));
    const EvenPoints even(2 * dim_, random);
    Vector parts(dim_);
    std::size_t used = 0;
    for (const Indices& order : orders(random)) {
      checkpoint();
      const Vector scores = even_scores(even, pairs * used++, pairs), slopes = slopes_in(order);
      Vector values = response_.values(path(order, scores)), linear;
      response_.model().apply_transforms(values.size(), values.data());
      for (std::size_t first = 0; first < scores.size(); first += 2 * dim_) {
        linear.push_back(0);
        for (const std::size_t j : order)
          linear.push_back(linear.back() +
                           unit_ * slopes[j] * (scores[first + j] - scores[first + dim_ + j]));
      }
      add_parts(order, values.data(), pairs, 1 / real(pairs), parts.data());
      add_parts(order, linear.data(), pairs, -1 / real(pairs), parts.data());
    }
    const std::size_t sets = independent_ ? 1 : std::clamp<std::size_t>(640 / dim_, 1, 32);
    for (std::size_t set = 0; set < sets; checkpoint(), ++set)
      for (const Indices& order : orders(random))
        add_multiple(1 / real(sets), squares_of(slopes_in(order)), parts);
    return parts;
  }

  // The alternatives share their points, so few of those show how the shares would change.
  void add_alternatives(std::vector<Figure>& found) const {
    constexpr std::size_t points = 1 << 15;
    const std::size_t pairs = std::max<std::size_t>(points / (2 * turns_ * (dim_ + 1)), 1);
    Random random(seed_);
    const EvenPoints even(2 * dim_, random);
    Matrix parts;
    std::size_t used = 0;
    for (const Indices& order : orders(random)) {
      Matrix values = Response::alternatives(
          response_.doubts(path(order, even_scores(even, pairs * used++, pairs))));
      response_.model().apply_transforms(values.size(), values.data());
      if (parts.rows() == 0) parts = Matrix(values.rows(), dim_);
      for (std::size_t s = 0; s < values.rows(); ++s)
        add_parts(order, values.row(s), pairs, 1, parts.row(s));
    }
    const auto share = [&](std::size_t s, std::size_t j) {
      return parts(s, j) / sum(parts.row(s), dim_);
    };
    for (std::size_t j = 0; j < dim_; ++j)
      for (std::size_t s = 1; s < parts.rows(); ++s)
        found[j].alternatives.push_back(found[j].value + share(s, j) - share(0, j));
  }

  // For each pair of rows of `scores`, the points from B to A.
  Vector path(const Indices& order, const Vector& scores) const {
    const Vector ends = independent_ ? response_.points(scores) : scores;
    Vector rows;
    rows.reserve(ends.size() / 2 * (dim_ + 1));
    for (std::size_t first = 0; first < ends.size(); first += 2 * dim_) {
      Vector row = entries_of({&ends[first + dim_], 1, dim_});
      append(rows, row);
      for (const std::size_t axis : order) {
        row[axis] = ends[first + axis];
        append(rows, row);
      }
    }
    return independent_ ? rows : PointMap(response_.inputs(), order).at_scores({rows, dim_});
  }

  const Response& response_;
  std::size_t dim_;
  bool independent_;
  Inputs correlated_;  // without the sums
  std::size_t turns_;
  double unit_;
  std::uint64_t seed_;
  Vector covariances_;  // of the output, over its unit, with each input's normal score
};

}  // namespace hypercross::detail
