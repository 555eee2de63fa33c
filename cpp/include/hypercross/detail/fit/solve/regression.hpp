// One output's least-squares problem in a space, as sums over the chunks of the rows.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "../../support/lazy.hpp"
#include "../rows/target.hpp"
#include "design_matrix.hpp"

namespace hypercross::detail {

/// What all the passes of one solve share. Any number of threads may use it at once.
class Regression {
 public:
  /// A chunk's rows, in the order of its points.
  struct Located {
    Points points;
    Vector values, precisions;
    Vector training;  ///< the precisions, but zero for the rows that are held out
  };

  /// One thread's tables, and the pass whose coefficients they hold.
  struct Scratch {
    Workspace workspace;
    Buffer<double> tables;
    std::uint64_t loaded = 0;
  };

  Regression() = default;
  /// `op` is one that was made for so many rows, or null.
  Regression(const Space& space, Target target, Shuffle shuffle, double rows, SharedOperator op)
      : space_(space),
        target_(std::move(target)),
        shuffle_(std::move(shuffle)),
        rows_(std::min(rows, rows_per_filling)) {
    if (op && rows == rows_)
      operator_.get([&] { return std::make_unique<const SharedOperator>(std::move(op)); });
  }

  void fields(Archive& archive) { archive(space_, target_, shuffle_, rows_); }

  const Space& space() const { return space_.value(); }
  const Target& target() const { return target_; }
  const SharedOperator& op() const {
    return operator_.get(
        [&] { return std::make_unique<const SharedOperator>(operator_for(space(), rows_)); });
  }

  Located locate(const Rows& rows) const {
    Located part;
    part.points.assign(op()->space(), rows.X, op()->buckets(rows.size()));
    const auto placed = [&](const Vector& column) {
      Vector sorted(column.size());
      part.points.sort(column.data(), 1, sorted.data());
      return sorted;
    };
    part.values = placed(target_.values(rows));
    part.training = part.precisions = placed(target_.precisions(rows));
    const Vector keys = placed(shuffle_.held_out_keys(rows));
    for (std::size_t i = 0; i < keys.size(); ++i)
      if (keys[i] >= shuffle_.held_out_key) part.training[i] = 0;
    return part;
  }

  /// Scratch space is handed back, so that the next chunk finds its tables filled.
  Scratch borrow() const {
    const std::lock_guard<std::mutex> lock(mutex_);
    Scratch scratch;
    if (!spare_.empty()) {
      scratch = std::move(spare_.back());
      spare_.pop_back();
    }
    return scratch;
  }
  void hand_back(Scratch scratch) const {
    const std::lock_guard<std::mutex> lock(mutex_);
    spare_.push_back(std::move(scratch));
  }

 private:
  // About the most rows in a chunk, and so the most that share one filling of the tables.
  static constexpr double rows_per_filling = 2e6;

  std::optional<Space> space_;
  Target target_;
  Shuffle shuffle_;
  double rows_ = 0;
  Lazy<SharedOperator> operator_;
  mutable std::mutex mutex_;
  mutable std::vector<Scratch> spare_;
};

/// With A the design matrix, and W the precisions of the training rows or of all.
class RegressionPass final : public Pass {
 public:
  enum class Sum : std::uint8_t {
    diagonal,  ///< about that of AᵀWA
    product,   ///< AᵀWA · coefficients
    descent,   ///< AᵀW · residuals, followed by the weighted sum of their squares
    error,     ///< that sum over the held-out rows, and the sum of their precisions
  };

  RegressionPass() = default;
  RegressionPass(std::shared_ptr<Regression> regression, Sum sum, Vector coefficients = {},
                 bool all_rows = false)
      : regression_(std::move(regression)),
        sum_(sum),
        coefficients_(std::move(coefficients)),
        all_rows_(all_rows) {}

  std::string_view name() const override { return "regression"; }
  void fields(Archive& archive) override { archive(regression_, sum_, coefficients_, all_rows_); }

  Partial run(Chunk& chunk) const override {
    const Regression::Located& part =
        chunk.cached(regression_, [&] { return regression_->locate(chunk.rows()); });
    Regression::Scratch scratch = regression_->borrow();
    Partial found{sums(part, scratch)};
    regression_->hand_back(std::move(scratch));
    return found;
  }

 private:
  static std::uint64_t next_number() {
    static std::atomic<std::uint64_t> count{0};
    return ++count;
  }

  Vector sums(const Regression::Located& part, Regression::Scratch& own) const {
    const Operator& op = *regression_->op();
    const std::size_t size = op.space().size(), n = part.points.size();
    const Vector& weights = all_rows_ ? part.precisions : part.training;
    Vector found = zeros(sum_ == Sum::error ? 2 : size + (sum_ == Sum::descent ? 1 : 0));
    if (n == 0) return found;
    if (sum_ == Sum::diagonal) {
      op.adjoint(part.points, weights.data(), found.data(), own.workspace, Form::squared);
      return found;
    }
    if (std::exchange(own.loaded, number_) != number_)
      op.fill_tables(coefficients_.data(), scratch(own.tables, op.tables_size()), own.workspace,
                     Form::orthogonal);
    Buffer<double> values(n);
    op.gather(own.tables.data(), part.points, values.data());
    if (sum_ == Sum::error) {
      for (std::size_t i = 0; i < n; ++i) {
        found[0] += (part.precisions[i] - part.training[i]) * square(part.values[i] - values[i]);
        found[1] += part.precisions[i] - part.training[i];
      }
      return found;
    }
    if (sum_ == Sum::descent) {
      for (std::size_t i = 0; i < n; ++i) values[i] = part.values[i] - values[i];
      found[size] = sum_of(n, [&](std::size_t i) { return weights[i] * square(values[i]); });
    }
    for (std::size_t i = 0; i < n; ++i) values[i] *= weights[i];
    op.adjoint(part.points, values.data(), found.data(), own.workspace, Form::orthogonal);
    return found;
  }

  std::shared_ptr<Regression> regression_;
  Sum sum_ = Sum::diagonal;
  Vector coefficients_;
  bool all_rows_ = false;
  std::uint64_t number_ = next_number();
};

}  // namespace hypercross::detail
