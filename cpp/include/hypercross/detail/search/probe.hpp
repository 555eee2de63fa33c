// One output of a model at a point that moves: its value, and all its values along an axis.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "../basis/blocks.hpp"
#include "../operator/rows.hpp"
#include "range.hpp"

namespace hypercross::detail {

class Probe {
 public:
  /// `form` is the hierarchical form of one function for each shift. The probe gives their sum.
  Probe(const Blocks& blocks, const std::vector<SearchRange>& ranges,
        const std::vector<double>& shifts, const std::vector<double>& form)
      : blocks_(blocks),
        ranges_(ranges),
        shifts_(shifts),
        form_(form),
        parts_(form.size() / blocks.size()),
        axes_(blocks.dim()),
        point_(blocks.dim()) {
    for (std::size_t axis = 0; axis < blocks.dim(); ++axis) {
      axes_[axis].slot = slots_;
      slots_ += static_cast<std::size_t>(blocks.finest(axis)) + 1;
    }
    spans_.resize(parts_ * slots_);
    for (std::size_t b = 0; b < blocks.count(); ++b) {
      pace(b);
      add_term(b, blocks.dim(), terms_);
      for (const Factor& factor : blocks[b]) add_term(b, factor.axis, axes_[factor.axis].terms);
    }
    for (std::size_t axis = 0; axis < blocks.dim(); ++axis) {
      Axis& own = axes_[axis];
      const std::vector<double>& stops = ranges[axis].stops();
      own.values.resize(parts_ * functions(axis));
      for (std::size_t part = 0; part < parts_ && ranges[axis].sampled(); ++part) {
        std::vector<double> u;
        for (const double at : stops) u.push_back(unit(part, axis, at));
        own.samples.emplace_back(functions(axis) * u.size());
        blocks.basis(axis).tabulate(Form::hierarchical, blocks.finest(axis), u.data(), u.size(),
                                    false, own.samples.back().data());
      }
      locate(axis, stops[0]);
    }
  }

  const std::vector<double>& point() const { return point_; }
  /// About the nanoseconds spent so far, by a count that is the same on every machine.
  double work() const { return static_cast<double>(work_); }

  void move(std::size_t axis, double at) {
    if (at != point_[axis]) locate(axis, at);
  }
  void move(const std::vector<double>& to) {
    for (std::size_t axis = 0; axis < to.size(); ++axis) move(axis, to[axis]);
  }

  double value() {
    double sum = 0;
    for (std::size_t part = 0; part < parts_; ++part) contract(terms_, part, &sum);
    return sum;
  }

  /// Along a smooth axis.
  double slope(std::size_t axis) {
    double sum = 0;
    for (std::size_t part = 0; part < parts_; ++part) {
      section(part, axis);
      const double u = unit(part, axis, point_[axis]);
      fine_.resize(line_.size());
      blocks_.basis(axis).tabulate(Form::hierarchical, blocks_.finest(axis), &u, 1, true,
                                   fine_.data());
      sum = std::inner_product(line_.begin(), line_.end(), fine_.begin(), sum);
    }
    return sum;
  }

  /// Moves to the lowest stop along an axis, if that gains more than `least`.
  bool descend(std::size_t axis, double least) {
    profile_.assign(ranges_[axis].stops().size(), 0.0);
    double here = 0;
    for (std::size_t part = 0; part < parts_; ++part) {
      section(part, axis);
      add_profile(part, axis);
      for (int level = 1; level <= blocks_.finest(axis); ++level) {
        const Span& span = spans_[part * slots_ + axes_[axis].slot + level];
        const double* own = line_.data() + blocks_.basis(axis).functions(level - 1) + span.first;
        here = std::inner_product(own, own + span.count, span.values, here);
      }
    }
    const auto lowest = std::min_element(profile_.begin(), profile_.end());
    if (!(*lowest < here - least)) return false;
    move(axis, ranges_[axis].stops()[lowest - profile_.begin()]);
    return true;
  }

  /// The stop at which one function of a level is largest, and its size there.
  std::pair<double, double> peak(std::size_t part, Factor factor, std::size_t function) {
    line_.assign(functions(factor.axis), 0.0);
    line_[blocks_.basis(factor.axis).functions(factor.level - 1) + function] = 1;
    profile_.assign(ranges_[factor.axis].stops().size(), 0.0);
    if (profile_.size() == 1) return {ranges_[factor.axis].stops()[0], 1};
    add_profile(part, factor.axis);
    const auto top = std::max_element(profile_.begin(), profile_.end(),
                                      [](double a, double b) { return std::abs(a) < std::abs(b); });
    return {ranges_[factor.axis].stops()[top - profile_.begin()], std::abs(*top)};
  }

 private:
  // The functions of one level that reach the point.
  struct Span {
    std::size_t first, count;
    const double* values;
  };
  // A block, summed over the factors `begin` to `end`. That leaves `count` weights, `stride` apart,
  // which belong to the functions from `target` on.
  struct Term {
    std::size_t offset, begin, end, target, count, stride;
  };
  struct Link {
    std::size_t slot, stride;
  };
  struct Axis {
    std::size_t slot = 0;
    std::vector<Term> terms;
    std::vector<double> values;                // at the point, of shape (parts, functions)
    std::vector<std::vector<double>> samples;  // if sampled, (functions, stops) for each part
  };

  std::size_t functions(std::size_t axis) const {
    return blocks_.basis(axis).functions(blocks_.finest(axis));
  }
  double unit(std::size_t part, std::size_t axis, double at) const {
    const double u = ranges_[axis].unit(at);
    return shifts_.empty() ? u : shifted(u, shifts_[part * blocks_.dim() + axis]);
  }

  void add_term(std::size_t b, std::size_t kept, std::vector<Term>& terms) {
    Term term{blocks_.offset(b), links_.size(), 0, 0, 1, 1};
    std::size_t stride = blocks_.size(b);
    for (const Factor& factor : blocks_[b]) {
      stride /= std::max<std::size_t>(blocks_.count(factor), 1);
      if (factor.axis != kept) {
        links_.push_back({axes_[factor.axis].slot + factor.level, stride});
        continue;
      }
      term.target = blocks_.basis(kept).functions(factor.level - 1);
      term.count = blocks_.count(factor);
      term.stride = stride;
    }
    term.end = links_.size();
    terms.push_back(term);
  }

  void locate(std::size_t axis, double at) {
    const Basis& basis = blocks_.basis(axis);
    const int top = blocks_.finest(axis);
    const bool sparse = basis.traits().sparse;
    point_[axis] = at;
    for (std::size_t part = 0; part < parts_; ++part) {
      const double u = unit(part, axis, at);
      double* values = axes_[axis].values.data() + part * functions(axis);
      if (!sparse) basis.tabulate(Form::hierarchical, top, &u, 1, false, values);
      work_ += 20 + 5 * (sparse ? static_cast<std::size_t>(top) : functions(axis));
      for (int level = 1; level <= top; ++level) {
        double* own = values + basis.functions(level - 1);
        std::size_t first = 0, count = basis.count(level);
        if (sparse) {
          const Reach reach = basis.reach(Form::hierarchical, level, u);
          std::copy_n(reach.value.data(), count = reach.count, own + (first = reach.first));
        }
        for (; count > 0 && own[first] == 0; --count) ++first;
        while (count > 0 && own[first + count - 1] == 0) --count;
        spans_[part * slots_ + axes_[axis].slot + level] = {first, count, own + first};
      }
    }
  }

  void contract(const std::vector<Term>& terms, std::size_t part, double* out) {
    const double* form = form_.data() + part * blocks_.size();
    for (const Term& term : terms)
      contract(term, term.begin, spans_.data() + part * slots_, form + term.offset, 1, out);
  }
  void contract(const Term& term, std::size_t link, const Span* spans, const double* weights,
                double product, double* out) {
    work_ += 2 + 2 * (term.end - link);
    for (; link < term.end; ++link) {
      const auto [slot, stride] = links_[link];
      const Span& span = spans[slot];
      if (span.count == 0) return;
      weights += span.first * stride;
      for (std::size_t i = 1; i < span.count; ++i)
        contract(term, link + 1, spans, weights + i * stride, product * span.values[i], out);
      product *= span.values[0];
    }
    work_ += term.count;
    for (std::size_t i = 0; i < term.count; ++i)
      out[term.target + i] += product * weights[i * term.stride];
  }

  // Sets line_ to the weights of the function along an axis, less its constant.
  void section(std::size_t part, std::size_t axis) {
    line_.assign(functions(axis), 0.0);
    work_ += 30 + line_.size();
    contract(axes_[axis].terms, part, line_.data());
  }

  // Adds the values of line_ at the stops to profile_.
  void add_profile(std::size_t part, std::size_t axis) {
    const std::vector<double>& stops = ranges_[axis].stops();
    const std::size_t n = stops.size();
    if (ranges_[axis].sampled()) {
      const double* samples = axes_[axis].samples[part].data();
      for (std::size_t f = 1; f < line_.size(); ++f)
        for (std::size_t i = 0; i < n; ++i) profile_[i] += line_[f] * samples[f * n + i];
      work_ += n * line_.size() / 2;
      return;
    }
    const Basis& basis = blocks_.basis(axis);
    const int top = blocks_.finest(axis);
    coarse_.assign(1, 0.0);
    for (int level = 1; level <= top; ++level, coarse_.swap(fine_)) {
      fine_.resize(basis.nodes(level));
      basis.refine(Form::hierarchical, level, {1, 1}, coarse_.data(),
                   line_.data() + basis.functions(level - 1), fine_.data());
      work_ += 20 + 2 * fine_.size();
    }
    for (std::size_t i = 0; i < n; ++i) {
      const auto [node, t] = basis.place(top, unit(part, axis, stops[i]));
      profile_[i] += coarse_[node] + (t > 0 ? t * (coarse_[node + 1] - coarse_[node]) : 0);
    }
    work_ += 5 * n;
  }

  const Blocks& blocks_;
  const std::vector<SearchRange>& ranges_;
  const std::vector<double>&shifts_, &form_;
  std::size_t parts_, slots_ = 0, work_ = 0;
  std::vector<Axis> axes_;
  std::vector<Term> terms_;
  std::vector<Link> links_;
  std::vector<Span> spans_;
  std::vector<double> point_, line_, profile_, coarse_, fine_;
};

}  // namespace hypercross::detail
