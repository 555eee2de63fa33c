// The Kaczmarz step: the paper's, for one sample, and its form for a batch.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../../view.hpp"
#include "../basis/transform.hpp"
#include "../operator/operators.hpp"
#include "../operator/rows.hpp"
#include "../support/memory.hpp"
#include "../support/reduce.hpp"
#include "grading.hpp"
#include "iterate.hpp"

namespace hypercross::detail {

using Entries = std::vector<Row::Entry>;

/// ⟨Ψ(x), w⟩ for one output. `w` points at its first weight, and the next is `width` on.
inline double dot(const Entries& psi, const double* w, std::size_t width) {
  double sum = 0;
  for (const auto [column, value] : psi) sum += value * w[column * width];
  return sum;
}

/// The paper's recursion: w += (y - ⟨Ψ(x), w⟩) · Ψ(x) / ‖Ψ(x)‖². Returns the residual.
inline double kaczmarz_step(const Entries& psi, double squared_norm, double y, double* w,
                            std::size_t width) {
  const double residual = y - dot(psi, w, width);
  const double step = residual / squared_norm;
  for (const auto [column, value] : psi) w[column * width] += step * value;
  return residual;
}

/// For a batch with rows A and residuals r, w += length · g, where g = Aᵀr. The first term keeps a
/// clustered batch from diverging, and the second guards against g ≈ 0.
inline double step_length(double norm_r, double norm_g, double squared_norm) {
  const double ratio = norm_g > 0 ? norm_r / norm_g : 1;
  return std::min(ratio * ratio, 1 / squared_norm);
}

/// Applies batches to an iterate: small ones row by row, and large ones through the tables. The
/// iterate holds coefficients, except for small batches of the paper's Ψ, where it holds weights.
class Stepper {
 public:
  Stepper(const Space& space, std::size_t width, std::size_t batch)
      : space_(space),
        width_(width),
        batch_(batch),
        row_(space, Form::orthogonal),
        lengths_(width) {
    std::vector<double> point;
    for (std::size_t axis = 0; axis < space.dim(); ++axis)
      point.push_back(space.domain()[axis].from_unit(0.4));
    const auto p = static_cast<double>(space.size());
    const double rows =
        static_cast<double>(row_.at(point.data()).size()) * static_cast<double>(batch);
    const bool cheaper = rows < p + 30 * static_cast<double>(space.blocks().count());
    by_rows_ = batch == 1 || (cheaper && (batch < 64 || !can_grade(batch)));
    holds_weights_ = by_rows_ && space.blocks().has_groups();
    squared_norm_ = holds_weights_ ? std::ldexp(p, -space.level()) : p;
  }

  /// Takes one batch, or a last and shorter one. If abandoned, it leaves the iterate as it was.
  void step(Iterate& iterate, View X, View y, const double* shift) {
    const bool from_zero = iterate.done == 0;
    if (from_zero && !iterate.average.empty()) start_from_mean(iterate, y);
    if (!by_rows_)
      step_by_tables(iterate, X, y, shift, from_zero);
    else if (X.rows > 1)
      step_by_rows(iterate, X, y, shift);
    else
      step_one(iterate, X, y, shift);
    iterate.done += X.rows;
    if (4 * (iterate.done - iterate.folded) >= space_.size()) fold(iterate);
  }

  void fold(Iterate& iterate) {
    uninterrupted([&] { iterate.fold(lengths_.data()); });
  }

  /// Sets `weights` to those of the iterate's result.
  void export_weights(const Iterate& iterate, double* weights) const {
    fill(weights, space_.size() * width_, iterate.result().data());
    if (!holds_weights_) coefficients_to_weights(space_.blocks(), weights, width_);
  }

  /// Sets `values` to those of the iterate's result at a few points.
  void predict(const Iterate& iterate, View X, const double* shift, double* values) {
    const double* w = iterate.result().data();
    if (!by_rows_ && space_.size() < X.rows * space_.blocks().count()) {
      const Operator& op = operator_for(batch_);
      held_.points.assign(space_, X, {}, {shift});
      op.fill_tables(w, scratch(held_.tables, op.tables_size()), held_.workspace, Form::orthogonal);
      op.gather(held_.tables.data(), held_.points, values);
      return;
    }
    Buffer<double> weights(by_rows_ || !space_.blocks().has_groups() ? 0 : space_.size() * width_);
    if (!weights.empty()) {
      export_weights(iterate, weights.data());
      w = weights.data();
    }
    for (std::size_t i = 0; i < X.rows; ++i) {
      checkpoint();
      const Entries& psi = row_.at(X.row(i), shift);
      for (std::size_t k = 0; k < width_; ++k) values[i * width_ + k] = dot(psi, w + k, width_);
    }
  }

  /// Frees the tables and all else that only a step needs.
  void release() { held_ = {}; }

 private:
  struct Held {
    std::shared_ptr<const Operator> op;
    std::size_t op_rows = 0;
    Workspace workspace;
    Points points;
    Buffer<double> tables, residuals, gradient;
  };

  // Starting from zero, a large offset in y would use up samples only to be forgotten.
  void start_from_mean(Iterate& iterate, View y) const {
    const std::size_t copies = holds_weights_ ? std::size_t{1} << space_.blocks().finest(0) : 1;
    const double scale =
        holds_weights_ ? std::sqrt(std::ldexp(1.0, space_.level() - space_.blocks().finest(0))) : 1;
    for (std::size_t k = 0; k < width_; ++k) {
      double mean = 0;
      for (std::size_t i = 0; i < y.rows; ++i)
        mean += (y.row(i)[k] - y.data[k]) / static_cast<double>(y.rows);
      for (std::size_t i = 0; i < copies; ++i)
        iterate.current[i * width_ + k] = scale * (y.data[k] + mean);
    }
  }

  // Grading needs a batch that is long enough to tell signal from noise.
  bool can_grade(std::size_t rows) const { return 8 * rows >= space_.size(); }

  // A continuous function's error falls unevenly, so one batch without progress proves little.
  bool is_early(const Averaging& rule, double rms) const {
    return rule.falling(rms) ||
           (space_.blocks().continuous() && rule.mass < 4 * static_cast<double>(space_.size()));
  }

  static void note_residual(Iterate& iterate, std::size_t k, double norm) {
    if (iterate.average.empty()) return;
    iterate.averaging[k].residual = std::hypot(iterate.averaging[k].residual, norm);
  }

  void step_one(Iterate& iterate, View X, View y, const double* shift) {
    const Entries& psi = row_.at(X.data, shift);
    double squared_norm = 0;  // only the paper's Ψ has the same at every point
    if (!holds_weights_)
      for (const Row::Entry& entry : psi) squared_norm += entry.value * entry.value;
    for (std::size_t k = 0; k < width_; ++k)
      note_residual(iterate, k,
                    kaczmarz_step(psi, std::max(squared_norm, squared_norm_), y.data[k],
                                  iterate.current.data() + k, width_));
  }

  void step_by_rows(Iterate& iterate, View X, View y, const double* shift) {
    rows_.resize(X.rows);
    for (std::size_t i = 0; i < X.rows; ++i) {
      if (i % 256 == 255) checkpoint();
      rows_[i] = row_.at(X.row(i), shift);
    }
    if (held_.gradient.empty()) held_.gradient.assign(space_.size(), 0.0);
    double* const g = held_.gradient.data();
    double* const r = scratch(held_.residuals, X.rows);
    for (std::size_t k = 0; k < width_; ++k) {
      double* const w = iterate.current.data() + k;
      for (std::size_t i = 0; i < X.rows; ++i) r[i] = y.row(i)[k] - dot(rows_[i], w, width_);
      const double unit = column_unit({r, X.rows, 1}, 0);
      double square_r = 0, square_g = 0;
      for (std::size_t i = 0; i < X.rows; ++i) {
        r[i] /= unit;
        square_r += r[i] * r[i];
        for (const auto [column, value] : rows_[i]) g[column] += r[i] * value;
      }
      for (std::size_t i = 0; i < X.rows; ++i) square_g += r[i] * dot(rows_[i], g, 1);
      const double length = unit * step_length(std::sqrt(square_r),
                                               std::sqrt(std::max(square_g, 0.0)), squared_norm_);
      for (const Entries& psi : rows_)
        for (const Row::Entry& entry : psi)
          w[entry.column * width_] += length * std::exchange(g[entry.column], 0.0);
      note_residual(iterate, k, unit * std::sqrt(square_r));
    }
  }

  // A far shorter batch does not repay tables as large as a full one's, if those are large at all.
  const Operator& operator_for(std::size_t rows) {
    if (4 * rows > batch_ || batch_ < (1 << 17)) rows = batch_;
    if (held_.op && held_.op_rows == rows) return *held_.op;
    held_.op.reset();
    held_.op = make_operator(space_, static_cast<double>(rows) / 2, width_);
    held_.op_rows = rows;
    return *held_.op;
  }

  void step_by_tables(Iterate& iterate, View X, View y, const double* shift, bool constant) {
    const Operator& op = operator_for(X.rows);
    held_.points.assign(space_, X, op.buckets(X.rows), {shift});
    const std::vector<double> norm_r = find_gradient(op, iterate.current.data(), y, constant);
    std::vector<bool> graded(width_);
    if (!iterate.average.empty() && can_grade(X.rows))
      for (std::size_t k = 0; k < width_; ++k)
        graded[k] = is_early(iterate.averaging[k], norm_r[k] / std::sqrt(X.rows));
    if (std::find(graded.begin(), graded.end(), true) != graded.end())
      move_graded(op, iterate, y, norm_r, graded);
    else
      move_plainly(iterate, norm_r);
    for (std::size_t k = 0; k < width_; ++k) note_residual(iterate, k, norm_r[k]);
  }

  // Leaves g = Aᵀr in the memory of the tables, which have served by then. Returns ‖r‖.
  std::vector<double> find_gradient(const Operator& op, const double* w, View y, bool constant) {
    double* const r = scratch(held_.residuals, y.size());
    if (constant) {
      for_each_entry(y.rows, width_, [=](std::size_t i, std::size_t k) { r[i] = w[k]; });
    } else {
      op.fill_tables(w, scratch(held_.tables, op.tables_size()), held_.workspace, Form::orthogonal);
      op.gather(held_.tables.data(), held_.points, r);
    }
    held_.points.for_each_pair(
        width_, [r, y](std::size_t row, std::size_t place) { r[place] = y.data[row] - r[place]; });
    op.adjoint(held_.points, r, scratch(held_.tables, space_.size() * width_), held_.workspace,
               Form::orthogonal);
    return column_norms({r, y.rows, width_});
  }

  void find_plain_lengths(const std::vector<double>& norm_r) {
    const std::vector<double> norm_g = column_norms({held_.tables.data(), space_.size(), width_});
    for (std::size_t k = 0; k < width_; ++k)
      lengths_[k] = step_length(norm_r[k], norm_g[k], squared_norm_);
  }

  void move_plainly(Iterate& iterate, const std::vector<double>& norm_r) {
    find_plain_lengths(norm_r);
    uninterrupted([&] {
      for_each_entry(space_.size(), width_,
                     [w = iterate.current.data(), g = held_.tables.data(), by = lengths_.data()](
                         std::size_t i, std::size_t k) { w[i] += by[k] * g[i]; });
    });
  }

  // Outputs that are not `graded` get one plain step. A continuous function's error has many more
  // digits to fall, so the others get three on the same batch.
  void move_graded(const Operator& op, Iterate& iterate, View y, std::vector<double> norm_r,
                   const std::vector<bool>& graded) {
    const Blocks& blocks = space_.blocks();
    const std::vector<double> sizes = depth_sizes(blocks);
    std::vector shares(width_, std::vector<double>(sizes.size()));
    Buffer<double> moved(iterate.current.size());
    const double* from = iterate.current.data();
    for (int pass = 0; pass < (blocks.continuous() ? 3 : 1); ++pass, from = moved.data()) {
      if (pass > 0) norm_r = find_gradient(op, from, y, false);
      find_plain_lengths(norm_r);
      const auto energies = depth_energies(blocks, held_.tables.data(), norm_r);
      std::vector<double> lengths(sizes.size() * width_);
      for (std::size_t k = 0; k < width_; ++k) {
        if (pass > 0 && !graded[k]) continue;
        if (pass == 0 && graded[k]) shares[k] = signal_shares(energies[k], sizes);
        const std::vector<double> own =
            graded_lengths(shares[k], energies[k], sizes, static_cast<double>(y.rows), lengths_[k]);
        for (std::size_t i = 0; i < own.size(); ++i) lengths[i * width_ + k] = own[i];
      }
      parallel_for(
          blocks.count(), static_cast<double>(moved.size()), [&](std::size_t b, std::size_t) {
            const std::size_t at = blocks.offset(b) * width_;
            for_each_entry(blocks.size(b), width_,
                           [to = moved.data() + at, w = from + at, g = held_.tables.data() + at,
                            by = lengths.data() + block_depth(blocks, b) * width_](
                               std::size_t i, std::size_t k) { to[i] = w[i] + by[k] * g[i]; });
          });
    }
    iterate.current.swap(moved);
  }

  Space space_;
  std::size_t width_, batch_;
  bool by_rows_ = false, holds_weights_ = false;
  double squared_norm_ = 0;
  Row row_;
  std::vector<Entries> rows_;
  std::vector<double> lengths_;
  Held held_;
};

}  // namespace hypercross::detail
