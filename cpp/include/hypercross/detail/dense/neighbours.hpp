// The nearest neighbours of points, from a k-d tree.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "../../view.hpp"
#include "../support/checks.hpp"
#include "../support/parallel.hpp"
#include "matrix.hpp"

namespace hypercross::detail {

/// Searches are exact, by Euclidean distance, and of two points as near the lower index wins. They
/// take about log n steps in a few dimensions, and tend to n in many. Threads may share a tree.
class KdTree {
 public:
  /// A squared distance, and the index of a point.
  using Neighbour = std::pair<double, std::size_t>;
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

  /// Copies the points, one to a row, in O(n log n) time. Throws std::invalid_argument if they have
  /// no coordinate, or one that is not finite.
  explicit KdTree(View points)
      : points_(Matrix::uninitialised(points.rows, points.cols)), indices_(points.rows) {
    require(points.cols > 0, "the points of a tree have no coordinates");
    require_finite(points);
    std::iota(indices_.begin(), indices_.end(), std::size_t{0});
    fill(points_.data(), points.size(), points.data);
    while (first_leaf_ * leaf_size < points.rows) first_leaf_ *= 2;
    nodes_.resize(2 * first_leaf_);
    boxes_ = Matrix(2 * first_leaf_, 2 * dim());
    nodes_[1].end = points.rows;
    std::vector<Workspace> spaces(worker_count());
    for (std::size_t level = 1; level <= first_leaf_ && points.rows > 0; level *= 2)
      parallel_ranges(level, ceil_div(level, 64),
                      20 * static_cast<double>(points.rows) / static_cast<double>(level),
                      [&](std::size_t first, std::size_t count, std::size_t worker) {
                        for (std::size_t i = first; i < first + count; ++i)
                          build(level + i, spaces[worker]);
                      });
  }

  std::size_t size() const { return points_.rows(); }
  std::size_t dim() const { return points_.cols(); }

  /// Sets `found` to the `count` nearest of the points whose index is below `limit`, nearest first.
  /// It has fewer if there are no more. Throws std::invalid_argument if the query is not finite.
  void nearest(const double* query, std::size_t count, std::vector<Neighbour>& found,
               std::size_t limit = none) const {
    require_finite({query, 1, dim()});
    count = std::min({count, limit, size()});
    found.assign(count, {std::numeric_limits<double>::infinity(), none});
    if (count > 0) search(1, query, limit, found);
  }

  /// The indices of the `count` nearest points to each query, row-major and padded with `none`, on
  /// all threads. `limits` is empty, or has one for each query. Throws std::invalid_argument if a
  /// shape is wrong or a query is not finite.
  std::vector<std::size_t> nearest(View queries, std::size_t count,
                                   const std::vector<std::size_t>& limits = {}) const {
    require(queries.cols == dim() && (limits.empty() || limits.size() == queries.rows),
            "the queries do not match their tree or their limits");
    std::vector<std::size_t> indices(queries.rows * count, none);
    // Queries are taken in the order of their leaves, so that each finds its points in the cache.
    std::vector<std::pair<std::size_t, std::size_t>> order;
    constexpr std::size_t batch = 1 << 18;
    for (std::size_t start = 0; start < queries.rows; start += batch) {
      order.resize(std::min(batch, queries.rows - start));
      parallel_ranges(order.size(), 4096, 100, [&](std::size_t first, std::size_t n, std::size_t) {
        for (std::size_t i = first; i < first + n; ++i)
          order[i] = {leaf_of(queries.row(start + i)), start + i};
      });
      std::sort(order.begin(), order.end());
      parallel_ranges(order.size(), 32, 2000, [&](std::size_t first, std::size_t n, std::size_t) {
        std::vector<Neighbour> found;
        for (std::size_t i = first; i < first + n; ++i) {
          const std::size_t row = order[i].second;
          nearest(queries.row(row), count, found, limits.empty() ? none : limits[row]);
          for (std::size_t k = 0; k < found.size(); ++k) indices[row * count + k] = found[k].second;
        }
      });
    }
    return indices;
  }

 private:
  static constexpr std::size_t leaf_size = 32;

  // The root is node 1, and the children of node i are 2 i and 2 i + 1.
  struct Node {
    std::size_t begin = 0, end = 0, least_index = 0, axis = 0;
    double split = 0;
  };

  struct Workspace {
    std::vector<std::pair<double, std::size_t>> keys;
    std::vector<std::size_t> indices;
    Vector points;
  };

  static void require_finite(View points) {
    for (std::size_t i = 0; i < points.size(); ++i)
      require(std::isfinite(points.data[i]), "a point for a tree is not finite");
  }

  // Finds a node's box, and halves its points along the longest side. A leaf sorts them by index.
  void build(std::size_t at, Workspace& space) {
    Node& node = nodes_[at];
    const std::size_t count = node.end - node.begin, d = dim();
    double *points = points_.row(node.begin), *low = boxes_.row(at), *high = low + d;
    std::size_t* indices = &indices_[node.begin];
    node.least_index = *std::min_element(indices, indices + count);
    for (std::size_t a = 0; a < d; ++a) {
      double least = points[a], most = least;
      for (std::size_t i = 1; i < count; ++i) {
        least = std::min(least, points[i * d + a]);
        most = std::max(most, points[i * d + a]);
      }
      low[a] = least;
      high[a] = most;
      if (most - least > high[node.axis] - low[node.axis]) node.axis = a;
    }
    const bool leaf = at >= first_leaf_;
    auto& keys = space.keys;
    keys.resize(count);
    for (std::size_t i = 0; i < count; ++i)
      keys[i] = {leaf ? static_cast<double>(indices[i]) : points[i * d + node.axis], i};
    if (leaf) {
      std::sort(keys.begin(), keys.end());
    } else {
      std::nth_element(keys.data(), keys.data() + count / 2, keys.data() + count,
                       [](const auto& a, const auto& b) { return a.first < b.first; });
      node.split = keys[count / 2].first;
      nodes_[2 * at] = {node.begin, node.begin + count / 2};
      nodes_[2 * at + 1] = {node.begin + count / 2, node.end};
    }
    space.indices.assign(indices, indices + count);
    space.points.assign(points, points + count * d);
    for (std::size_t i = 0; i < count; ++i) {
      pace(i + 1);
      indices[i] = space.indices[keys[i].second];
      for (std::size_t a = 0; a < d; ++a) points[i * d + a] = space.points[keys[i].second * d + a];
    }
  }

  std::size_t leaf_of(const double* query) const {
    std::size_t at = 1;
    while (at < first_leaf_) at = 2 * at + (query[nodes_[at].axis] < nodes_[at].split ? 0 : 1);
    return at;
  }

  // No point of the node comes before this. The distance rounds as a point's does, so ties hold.
  Neighbour bound(std::size_t at, const double* query) const {
    const double *low = boxes_.row(at), *high = low + dim();
    double square = 0;
    for (std::size_t a = 0; a < dim(); ++a) {
      const double gap = std::min(std::max(query[a], low[a]), high[a]) - query[a];
      square += gap * gap;
    }
    return {square, nodes_[at].least_index};
  }

  void search(std::size_t at, const double* query, std::size_t limit,
              std::vector<Neighbour>& found) const {
    if (at < first_leaf_) {
      const Neighbour bounds[] = {bound(2 * at, query), bound(2 * at + 1, query)};
      const std::size_t nearer = bounds[1] < bounds[0] ? 1 : 0;
      for (const std::size_t side : {nearer, 1 - nearer})
        if (bounds[side].second < limit && bounds[side] < found.back())
          search(2 * at + side, query, limit, found);
      return;
    }
    for (std::size_t i = nodes_[at].begin; i < nodes_[at].end && indices_[i] < limit; ++i) {
      Neighbour point{0, indices_[i]};
      for (std::size_t a = 0; a < dim(); ++a)
        point.first += (points_(i, a) - query[a]) * (points_(i, a) - query[a]);
      if (!(point < found.back())) continue;
      std::size_t k = found.size() - 1;
      for (; k > 0 && point < found[k - 1]; --k) found[k] = found[k - 1];
      found[k] = point;
    }
  }

  Matrix points_;  // in the order of the leaves
  std::vector<std::size_t> indices_;
  std::size_t first_leaf_ = 1;
  std::vector<Node> nodes_;
  Matrix boxes_;  // for each node, the least coordinates and then the greatest
};

}  // namespace hypercross::detail
