// The operator for bases with nodes: blocks are merged into tables, which points look up.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "buckets.hpp"
#include "cover.hpp"
#include "kernels_constant.hpp"
#include "kernels_linear.hpp"
#include "operator.hpp"
#include "slopes_linear.hpp"
#include "tables.hpp"

namespace hypercross::detail {

/// The gather is parallel over points, and everything else over tables.
class TableOperator final : public Operator {
 public:
  /// For about `points` points each time that the tables are filled.
  TableOperator(const Space& space, double points, std::size_t width)
      : Operator(space, width),
        cover_(space.blocks(), points, width),
        buckets_(choose_buckets(space.blocks(), cover_)) {}

  const Cover& cover() const { return cover_; }
  Sizes sizes() const override { return {cover_.tables.size(), cover_.size, cover_.lookups}; }

  // None if the points would rarely meet in a cache line.
  Block buckets(std::size_t count) const override {
    return count >= 16384 && count * cover_.tables.size() * 16 >= cover_.size ? buckets_ : Block();
  }

  void fill_tables(const double* coefficients, double* tables, Workspace& workspace,
                   Form form) const override {
    for_each_table(
        0, form, workspace,
        [&](const Table& table, const TableTransform& transform, Buffer<double>& buffer) {
          transform.synthesise(coefficients, tables + table.offset * width(),
                               scratch(buffer, transform.scratch_size()));
        });
  }

  void gather(const double* tables, const Points& points, double* values) const override {
    // Neighbouring runs share cache lines of the tables, so a thread takes many in a row. Where
    // threads share the points, each must still get several turns, so that they finish together.
    constexpr std::size_t turns = 5;
    const std::size_t tasks = worker_count() > 1 ? turns * worker_count() : 1;
    const std::size_t runs = ceil_div(points.size(), run_length * tasks);
    const std::size_t grain =
        run_length * std::clamp<std::size_t>(runs, 1, points.sorted() ? 64 : 8);
    const std::size_t step = packed() ? constant::fused : 1;
    const auto range = [&](std::size_t start, std::size_t length, std::size_t) {
      std::fill_n(values + start * width(), length * width(), 0.0);
      Pace pace;
      for (std::size_t t = 0; t < cover_.tables.size(); t += step)
        for (std::size_t first = start; first < start + length; first += run_length) {
          const Table& table = cover_.tables[t];
          const Run run{&points, first, std::min(run_length, start + length - first)};
          double* const sums = values + first * width();
          if (packed())
            constant::gather(&table, cover_.tables.size() - t, tables, run, width(), sums);
          else
            linear::gather(table.grid, tables + table.offset * width(), run, width(), sums);
          pace.after(step * work(table, run));
        }
    };
    parallel_ranges(points.size(), grain, point_cost(), range);
  }

  void adjoint(const Points& points, const double* values, double* coefficients,
               Workspace& workspace, Form form) const override {
    for_each_table(
        points.size(), form, workspace,
        [&](const Table& table, const TableTransform& transform, Buffer<double>& buffer) {
          const std::size_t size = table.size * width();
          double* sums = scratch(buffer, size + transform.scratch_size());
          fill(sums, size);
          Pace pace;
          for (std::size_t first = 0; first < points.size(); first += run_length) {
            const Run run{&points, first, std::min(run_length, points.size() - first)};
            if (packed())
              constant::scatter(table, sums, run, width(), values + first * width());
            else
              linear::scatter(table.grid, sums, run, width(), values + first * width());
            pace.after(work(table, run));
          }
          transform.analyse(sums, coefficients, sums + size);
        });
  }

  void add_slopes(const double* tables, const Points& points, double* slopes,
                  Buffer<double>& /*buffer*/) const override {
    for (const Table& table : cover_.tables) {
      checkpoint();
      for (std::size_t first = 0; first < points.size(); first += run_length)
        linear::add_slopes(table.grid, tables + table.offset * width(),
                           {&points, first, std::min(run_length, points.size() - first)},
                           space().dim(), width(), slopes + first * space().dim() * width());
    }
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

  bool packed() const { return space().blocks().has_groups(); }

  std::size_t work(const Table& table, Run run) const {
    return run.count * width() * TableCosts(space().blocks()).corners(table.grid);
  }

  template <class Body>
  void for_each_table(std::size_t points, Form form, Workspace& workspace, const Body& body) const {
    workspace.resize(std::max(workspace.size(), worker_count()));
    const double total =
        static_cast<double>(tables_size()) + static_cast<double>(points) * point_cost();
    parallel_for(cover_.tables.size(), total, [&](std::size_t t, std::size_t worker) {
      const Table& table = cover_.tables[t];
      body(table, TableTransform(space().blocks(), table, width(), form), workspace[worker]);
    });
  }

  Cover cover_;
  Block buckets_;
};

}  // namespace hypercross::detail
