// The one operator: from coefficients to values at points, and its adjoint.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "../../space.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "buckets.hpp"
#include "cover.hpp"
#include "kernels_constant.hpp"
#include "kernels_linear.hpp"
#include "points.hpp"
#include "tables.hpp"

namespace hypercross::detail {

/// Each worker's scratch space, which a solver keeps between its steps.
using Workspace = std::vector<Buffer<double>>;

/// Immutable. The gather is parallel over points and everything else over tables, so no result
/// depends on the number of threads. Values follow the order of their Points.
class Operator {
 public:
  /// For `width` outputs, and about `points` points each time that the tables are filled.
  Operator(const Space& space, double points, std::size_t width)
      : space_(space),
        width_(width),
        cover_(space.blocks(), points, width),
        buckets_(choose_buckets(space.blocks(), cover_)) {}

  const Space& space() const { return space_; }
  const Cover& cover() const { return cover_; }
  std::size_t width() const { return width_; }

  /// The doubles that the tables take.
  std::size_t tables_size() const { return cover_.size * width_; }

  /// Roughly the nanoseconds that one point takes.
  double point_cost() const { return cover_.lookups * static_cast<double>(width_ + 1) / 2; }

  /// The buckets to sort `count` points into: none if they would rarely meet in a cache line.
  Block buckets(std::size_t count) const {
    return count >= 16384 && count * cover_.tables.size() * 16 >= cover_.size ? buckets_ : Block();
  }

  void fill_tables(const double* coefficients, double* tables, Workspace& workspace) const {
    for_each_table(
        0, Form::orthogonal, workspace,
        [&](const Table& table, const TableTransform& transform, Buffer<double>& buffer) {
          transform.synthesise(coefficients, tables + table.offset * width_,
                               scratch(buffer, transform.scratch_size()));
        });
  }

  /// Sets `values` to the sum of the tables at each point.
  void gather(const double* tables, const Points& points, double* values) const {
    // Neighbouring runs share cache lines of the tables, so a thread takes many in a row.
    const std::size_t grain =
        run_length * (points.sorted() ? std::clamp<std::size_t>(points.size() >> 14, 4, 64) : 1);
    const std::size_t step = packed() ? constant::fused : 1;
    const auto range = [&](std::size_t start, std::size_t length, std::size_t) {
      std::fill_n(values + start * width_, length * width_, 0.0);
      Pace pace;
      for (std::size_t t = 0; t < cover_.tables.size(); t += step)
        for (std::size_t first = start; first < start + length; first += run_length) {
          const Table& table = cover_.tables[t];
          const Run run{&points, first, std::min(run_length, start + length - first)};
          double* const sums = values + first * width_;
          if (packed())
            constant::gather(&table, cover_.tables.size() - t, tables, run, width_, sums);
          else
            linear::gather(table.grid, tables + table.offset * width_, run, width_, sums);
          pace.after(step * work(table, run));
        }
    };
    parallel_ranges(points.size(), grain, point_cost(), range);
  }

  /// Sets `coefficients` to the sum over the points of value times basis function.
  void adjoint(const Points& points, const double* values, double* coefficients,
               Workspace& workspace, Form form = Form::orthogonal) const {
    for_each_table(
        points.size(), form, workspace,
        [&](const Table& table, const TableTransform& transform, Buffer<double>& buffer) {
          const std::size_t size = table.size * width_;
          double* sums = scratch(buffer, size + transform.scratch_size());
          fill(sums, size);
          Pace pace;
          for (std::size_t first = 0; first < points.size(); first += run_length) {
            const Run run{&points, first, std::min(run_length, points.size() - first)};
            if (packed())
              constant::scatter(table, sums, run, width_, values + first * width_);
            else
              linear::scatter(table.grid, sums, run, width_, values + first * width_);
            pace.after(work(table, run));
          }
          transform.analyse(sums, coefficients, sums + size);
        });
  }

 private:
  // Passes a checkpoint about once a millisecond.
  class Pace {
   public:
    void after(std::size_t work) {
      done_ += work;
      if (done_ < (1 << 20)) return;
      done_ = 0;
      checkpoint();
    }

   private:
    std::size_t done_ = 0;
  };

  bool packed() const { return space_.blocks().has_groups(); }

  std::size_t work(const Table& table, Run run) const {
    return run.count * width_ * TableCosts(space_.blocks()).corners(table.grid);
  }

  template <class Body>
  void for_each_table(std::size_t points, Form form, Workspace& workspace, const Body& body) const {
    workspace.resize(std::max(workspace.size(), worker_count()));
    const double total =
        static_cast<double>(tables_size()) + static_cast<double>(points) * point_cost();
    parallel_for(cover_.tables.size(), total, [&](std::size_t t, std::size_t worker) {
      const Table& table = cover_.tables[t];
      body(table, TableTransform(space_.blocks(), table, width_, form), workspace[worker]);
    });
  }

  Space space_;
  std::size_t width_;
  Cover cover_;
  Block buckets_;
};

}  // namespace hypercross::detail
