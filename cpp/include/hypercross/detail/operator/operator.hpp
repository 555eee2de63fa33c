// The one operator: from coefficients to values at points, and its adjoint.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "../../space.hpp"
#include "../support/memory.hpp"
#include "points.hpp"

namespace hypercross::detail {

/// Each worker's scratch space, which a solver keeps between its steps.
using Workspace = std::vector<Buffer<double>>;

/// Immutable. No result depends on the number of threads. Values follow the order of their Points.
/// The *tables* are the coefficients in whatever form the kernel reads.
class Operator {
 public:
  /// For one output. A lookup takes about a nanosecond.
  struct Sizes {
    std::size_t tables, entries;
    double lookups;  ///< for each point
  };

  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  virtual ~Operator() = default;

  const Space& space() const { return space_; }
  std::size_t width() const { return width_; }
  virtual Sizes sizes() const = 0;

  /// The doubles that the tables take.
  std::size_t tables_size() const { return sizes().entries * width_; }

  /// Roughly the nanoseconds that one point takes.
  double point_cost() const { return sizes().lookups * static_cast<double>(width_ + 1) / 2; }

  /// The buckets to sort `count` points into.
  virtual Block buckets(std::size_t /*count*/) const { return {}; }

  /// The squared form needs Blocks::has_tables().
  virtual void fill_tables(const double* coefficients, double* tables, Workspace& workspace,
                           Form form) const = 0;

  /// Sets `values` to the function's at each point.
  virtual void gather(const double* tables, const Points& points, double* values) const = 0;

  /// Sets `coefficients` to the sum over the points of value times basis function.
  virtual void adjoint(const Points& points, const double* values, double* coefficients,
                       Workspace& workspace, Form form) const = 0;

  /// Adds the slopes by the unit coordinates to an array of shape (points, axes, outputs), on this
  /// thread.
  virtual void add_slopes(const double* tables, const Points& points, double* slopes,
                          Buffer<double>& buffer) const = 0;

 protected:
  Operator(Space space, std::size_t width) : space_(std::move(space)), width_(width) {}

 private:
  Space space_;
  std::size_t width_;
};

}  // namespace hypercross::detail
