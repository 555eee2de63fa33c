// From independent random numbers to a point that follows some Inputs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../../view.hpp"
#include "../dense/cholesky.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"

namespace hypercross::detail {

/// The even distribution on the points of a mixture, one input after another. Each is drawn by the
/// volume that it leaves to those after it.
class MixtureMap {
 public:
  /// The mixture's inputs are in the order in which they are drawn.
  MixtureMap(const Inputs& inputs, Sum mixture) : mixture_(std::move(mixture)) {
    double least = 0;
    for (const std::size_t axis : mixture_.inputs) {
      ends_.emplace_back(inputs[axis].low(), inputs[axis].high());
      widths_.push_back(inputs[axis].high() - inputs[axis].low());
      least += inputs[axis].low();
    }
    // Amounts count from the nearer corner of the box, where small volumes keep their digits.
    from_top_ = mixture_.total - least > sum(widths_) / 2;
    const double amount =
        from_top_ ? least + sum(widths_) - mixture_.total : mixture_.total - least;
    amounts_ = generate(cells + 1, [&](std::size_t i) { return amount * (real(i) / cells); });
    volumes_.resize(widths_.size());
    Vector volume(cells + 1);
    for (std::size_t k = widths_.size(); k-- > 1; volume = volumes_[k]) {
      const auto density = [&](double s) {
        return interpolate(amounts_, volume, s) - interpolate(amounts_, volume, s - widths_[k]);
      };
      Vector& own = volumes_[k] = Vector(cells + 1);
      for (std::size_t i = 1; i <= cells; ++i)
        own[i] = k + 1 == widths_.size()
                     ? std::min(amounts_[i], widths_[k])
                     : own[i - 1] + density((amounts_[i - 1] + amounts_[i]) / 2);
      own = scaled(own, 1 / (own.back() + tiny));
    }
  }

  /// Replaces the share that each of its inputs has in `point`, from 0 to 1, by a value.
  void apply(double* point) const {
    double left = amounts_.back(), room = sum(widths_), rest = mixture_.total;
    for (std::size_t k = 0; k < widths_.size(); ++k) {
      double& x = point[mixture_.inputs[k]];
      const double share = from_top_ ? x : 1 - x;
      x = rest;
      if (k + 1 < widths_.size()) {
        room -= widths_[k];
        const double most = std::min(left, room), least = std::clamp(left - widths_[k], 0.0, most);
        const double first = interpolate(amounts_, volumes_[k + 1], least),
                     last = interpolate(amounts_, volumes_[k + 1], most);
        const double later = std::clamp(
            interpolate(volumes_[k + 1], amounts_, first + share * (last - first)), least, most);
        x = from_top_ ? ends_[k].second - (left - later) : ends_[k].first + (left - later);
        left = later;
      }
      x = std::clamp(x, ends_[k].first, ends_[k].second);
      rest -= x;
    }
  }

 private:
  static constexpr std::size_t cells = 1024;  // They give a distribution function to five digits.

  Sum mixture_;
  std::vector<std::pair<double, double>> ends_;
  Vector widths_, amounts_;
  // For the inputs from k on, the volume in which they sum to at most each of the amounts.
  std::vector<Vector> volumes_;
  bool from_top_ = false;
};

/// Rosenblatt's map. Each input has a random number of its own, in its own column, and depends on
/// that and on those of the inputs before it in an order.
class PointMap {
 public:
  /// By default the order is that of the inputs.
  explicit PointMap(Inputs inputs, Indices order = {})
      : inputs_(std::move(inputs)), roles_(inputs_.dim(), Role::alone) {
    if (order.empty()) order = index_range(0, inputs_.dim());
    for (const std::size_t axis : order)
      if (inputs_.correlated(axis)) roles_[correlated_.emplace_back(axis)] = Role::correlated;
    Matrix matrix(correlated_.size(), correlated_.size());
    for (std::size_t i = 0; i < matrix.rows(); ++i)
      for (std::size_t j = i; j < matrix.cols(); ++j)
        matrix(i, j) = inputs_.correlation(correlated_[i], correlated_[j]);
    lower_ = Matrix(Cholesky(std::move(matrix)).lower());
    for (const Sum& mixture : inputs_.options().sums) {
      Sum ordered{{}, mixture.total};
      for (const std::size_t axis : order)
        if (std::count(mixture.inputs.begin(), mixture.inputs.end(), axis) > 0)
          roles_[ordered.inputs.emplace_back(axis)] = Role::mixed;
      mixtures_.emplace_back(inputs_, std::move(ordered));
    }
  }

  const Inputs& inputs() const { return inputs_; }
  std::size_t dim() const { return inputs_.dim(); }

  /// The points for rows of standard normal numbers.
  Vector at_scores(View scores) const { return mapped(scores, true); }

  /// The points for rows of numbers that are uniform between 0 and 1.
  Vector at_shares(View shares) const { return mapped(shares, false); }

  /// A quantity has these `slopes` in the random numbers. The result is its covariance with each
  /// input's normal score, which is the same in every order. It is 0 for the parts of a mixture.
  Vector covariances(Vector slopes) const {
    const Vector own = picked(slopes, correlated_);
    for (std::size_t i = 0; i < own.size(); ++i)
      slopes[correlated_[i]] = dot(lower_.row(i), own.data(), i + 1);
    for (std::size_t axis = 0; axis < dim(); ++axis)
      if (roles_[axis] == Role::mixed) slopes[axis] = 0;
    return slopes;
  }

  /// The inverse of that.
  Vector slopes(Vector covariances) const {
    Vector own = picked(covariances, correlated_);
    for (std::size_t i = 0; i < own.size(); ++i)
      covariances[correlated_[i]] = own[i] =
          (own[i] - dot(lower_.row(i), own.data(), i)) / lower_(i, i);
    return covariances;
  }

 private:
  enum class Role : std::uint8_t { alone, correlated, mixed };

  Vector mapped(View given, bool normal) const {
    constexpr std::size_t grain = 256;
    Vector points(given.size());
    parallel_ranges(given.rows, grain, 30 * real(dim()), [&](auto first, auto count, auto) {
      Vector scores(correlated_.size());
      for (std::size_t i = first; i < first + count; ++i)
        map_row(given.row(i), normal, scores, &points[i * dim()]);
    });
    return points;
  }

  void map_row(const double* given, bool normal, Vector& scores, double* point) const {
    for (std::size_t axis = 0; axis < dim(); ++axis) {
      if (roles_[axis] == Role::alone)
        point[axis] =
            normal ? inputs_[axis].at_score(given[axis]) : inputs_[axis].at_share(given[axis]);
      if (roles_[axis] == Role::mixed) point[axis] = normal ? normal_cdf(given[axis]) : given[axis];
    }
    for (std::size_t i = 0; i < scores.size(); ++i) {
      const std::size_t axis = correlated_[i];
      scores[i] = normal ? given[axis] : quick_normal_quantile(given[axis]);
      point[axis] = inputs_[axis].at_score(
          sum_of(i + 1, [&](std::size_t j) { return lower_(i, j) * scores[j]; }));
    }
    for (const MixtureMap& mixture : mixtures_) mixture.apply(point);
  }

  Inputs inputs_;
  std::vector<Role> roles_;
  Indices correlated_;
  Matrix lower_;
  std::vector<MixtureMap> mixtures_;
};

}  // namespace hypercross::detail
