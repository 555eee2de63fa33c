// The features of a tree of terms at one point, with the bits that Basis::tabulate gives them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "../basis/blocks.hpp"
#include "../basis/kinds.hpp"
#include "../support/parallel.hpp"
#include "term_tree.hpp"

namespace hypercross::detail {

/// The functions of a basis with a lookup, at each node. Most of them have one value there, the
/// fill, and the others are listed.
struct NodeRows {
  std::vector<double> fills, values;
  std::vector<std::uint32_t> starts{0}, functions;

  /// Appends the rows of a basis. It takes time in proportion to the square of the nodes.
  void add(const Basis& basis, int level) {
    const double middle = basis.traits().lookup == Lookup::cell ? 0.5 : 0;
    std::vector<double> row(basis.functions(level));
    for (std::size_t node = 0; node < basis.nodes(level); ++node) {
      checkpoint();
      const double u =
          basis.traits().gap && node + 1 == basis.nodes(level)
              ? missing_unit
              : (static_cast<double>(node) + middle) / static_cast<double>(basis.cells(level));
      basis.tabulate(Form::orthogonal, level, &u, 1, false, row.data());
      fills.push_back(majority(row));
      for (std::uint32_t f = 1; f < row.size(); ++f)
        if (row[f] != fills.back()) {
          functions.push_back(f);
          values.push_back(row[f]);
        }
      starts.push_back(static_cast<std::uint32_t>(values.size()));
    }
  }

  /// Sets the `count` functions but the first, which is the constant.
  void copy(std::size_t row, std::size_t count, double* out) const {
    std::fill_n(out + 1, count - 1, fills[row]);
    for (std::size_t i = starts[row]; i < starts[row + 1]; ++i) out[functions[i]] = values[i];
  }

 private:
  // Boyer and Moore's vote.
  static double majority(const std::vector<double>& row) {
    double leader = 0;
    std::size_t lead = 0;
    for (std::size_t f = 1; f < row.size(); ++f) {
      if (lead == 0) leader = row[f];
      lead = row[f] == leader ? lead + 1 : lead - 1;
    }
    return leader;
  }
};

class PointFeatures {
 public:
  PointFeatures() = default;
  PointFeatures(const Blocks& blocks, const TermTree& tree) {
    for (std::uint32_t axis = 0; axis < blocks.dim(); ++axis) {
      const Basis& basis = blocks.basis(axis);
      const int level = blocks.finest(axis);
      if (level == 0) continue;
      Axis own{axis, level, tree.first_feature[axis], &basis};
      if (basis.traits().lookup == Lookup::none) {
        own.spectral = make_basis({basis.recipe().kind});
        own.polynomial = basis.recipe().kind == LegendreBasis::kind;
      } else if (basis.traits().lookup == Lookup::cell && basis.nodes(level) <= max_labels + 1) {
        own.first_row = rows_.fills.size();
        own.listed = true;
        rows_.add(basis, level);
      } else {
        room_ = std::max(room_, 2 * basis.nodes(level));
      }
      (own.polynomial && !basis.traits().gap ? plain_ : others_).push_back(own);
    }
  }

  /// The doubles of scratch space that the calls need.
  std::size_t room() const { return room_; }

  /// No term has the constant of an axis as a factor, so those but the first may be left unset.
  HYPERCROSS_INLINE void values(const double* u, double* room, double* features) const {
    features[0] = 1;
    for (const Axis& own : plain_) polynomials(own.level, u[own.axis], features + own.first);
    for (const Axis& own : others_) tabulate(own, u[own.axis], false, room, features + own.first);
  }

  /// Their derivatives, given the `features`.
  void slopes(const double* u, const double* features, double* room, double* found) const {
    for (const Axis& own : plain_) {
      double* const out = found + own.first;
      double before = 0, now = 0;
      for (int j = 0; j < own.level; ++j) {
        const double value = j > 0 ? features[own.first + static_cast<std::size_t>(j)] : 1;
        out[j + 1] = steps_[j].c * value + steps_[j].d * before;
        before = now;
        now = out[j + 1];
      }
    }
    for (const Axis& own : others_) tabulate(own, u[own.axis], true, room, found + own.first);
  }

 private:
  struct Axis {
    std::uint32_t axis;
    int level;
    std::size_t first;  // among the features
    const Basis* basis;
    SharedBasis spectral{};  // the basis without its gap, if it has no lookup
    bool polynomial = false, listed = false;
    std::size_t first_row = 0;
  };

  HYPERCROSS_INLINE void polynomials(int level, double u, double* out) const {
    const double t = 2 * u - 1;
    double before = 1, now = 1;
    for (const LegendreBasis::Step *step = steps_, *end = step + level; step != end; ++step) {
      const double next = step->a * t * now - step->b * before;
      before = now;
      *++out = now = next;
    }
  }

  void tabulate(const Axis& own, double u, bool slopes, double* room, double* out) const {
    const Basis& basis = *own.basis;
    const std::size_t count = basis.functions(own.level);
    if (own.listed) {
      if (slopes)
        std::fill_n(out + 1, count - 1, 0.0);
      else
        rows_.copy(own.first_row + basis.place(own.level, u).node, count, out);
      return;
    }
    if (!own.spectral)
      return basis.tabulate_by_nodes(Form::orthogonal, own.level, &u, 1, slopes, out, room);
    // The gap's function is the last of level 1, so the higher levels lie one place on.
    const std::size_t gap = basis.traits().gap ? 1 : 0, place = basis.functions(1) - 1;
    const bool missing = gap > 0 && u == missing_unit;
    if (missing)
      std::fill_n(out + 1, count - 1, 0.0);
    else if (own.polynomial && !slopes)
      polynomials(own.level, u, out + gap);
    else
      own.spectral->tabulate(Form::orthogonal, own.level, &u, 1, slopes, out + gap);
    if (gap == 0) return;
    for (std::size_t f = 1; f < place; ++f) out[f] = out[f + 1];
    out[place] = missing && !slopes ? GapBasis::height(Form::orthogonal) : 0;
  }

  const LegendreBasis::Step* steps_ = LegendreBasis::steps();
  std::vector<Axis> plain_, others_;  // polynomials without a gap, and the rest
  NodeRows rows_;
  std::size_t room_ = 0;
};

}  // namespace hypercross::detail
