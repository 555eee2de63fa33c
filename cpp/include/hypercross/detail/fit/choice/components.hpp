// Many outputs that move together, as a curve's do, are fitted by their principal components.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "../../dense/eigen.hpp"
#include "../refine/pruning.hpp"
#include "output_screening.hpp"

namespace hypercross::detail {

/// Of the outputs in their own units, so that each counts alike. It keeps references to both.
class Components {
 public:
  using Solve = std::function<Solution(const Target&)>;

  /// Nothing where each output is better fitted alone.
  static std::optional<Components> of(const Survey& survey, const std::vector<Target>& outputs) {
    constexpr std::size_t least_outputs = 16;
    // Outputs move together if such a share of the components holds so much of their variance.
    constexpr double leading_share = 0.25, held = 0.9;
    if (outputs.size() < least_outputs || outputs[0].known_noise) return {};
    Components found(survey, outputs);
    const std::size_t few =
        std::min(whole(leading_share * real(std::min(outputs.size(), survey.sample.size()))),
                 found.variances_.size());
    if (!(sum(found.variances_.data(), few) > held * sum(found.variances_))) return {};
    return found;
  }

  /// Component k as an output.
  Target target(std::size_t k) const {
    Target made{outputs_.size() + k, 0, std::sqrt(variances_[k]), outputs_[0].weight_unit};
    made.loadings = generate(outputs_.size(), [&](std::size_t j) {
      return outputs_[j].deviation > 0 ? directions_(k, j) / outputs_[j].deviation : 0;
    });
    made.centre = sum_of(outputs_.size(),
                         [&](std::size_t j) { return made.loadings[j] * outputs_[j].centre; });
    return made;
  }

  /// Later components are rougher, but count for less, so the first two choose the candidate.
  std::vector<Target> voters() const {
    std::vector<Target> some{target(0)};
    if (variances_.size() > 1) some.push_back(target(1));
    return some;
  }

  /// A solution for each output. Each borrows the posterior of the part that adds most to its
  /// error. If the solutions must keep their blocks, they are `fixed`.
  std::vector<Solution> solve(const Solve& solve_one, bool fixed) const {
    return mixed(solved_parts(solve_one), fixed);
  }

 private:
  // A component, or an output that is fitted alone.
  struct Part {
    Solution solution;
    Vector direction;
    double deviation;
  };

  static constexpr std::size_t most_rows = 2000;  // The components come from so many.

  Components(const Survey& survey, const std::vector<Target>& outputs)
      : survey_(survey), outputs_(outputs), rows_(std::min(survey.sample.size(), most_rows)) {
    constexpr double rounding = 1e-15;  // A component with a smaller share of the variance is none.
    const Rows rows = first_rows(survey.sample, rows_);
    Matrix values = output_values(outputs, rows);
    const Vector roots = generate(rows_, [&, mass = sum(rows.sample_weights)](std::size_t i) {
      return std::sqrt(rows.sample_weights[i] / mass);
    });
    for (std::size_t k = 0; k < values.rows(); ++k)
      for (std::size_t i = 0; i < rows_; ++i) values(k, i) *= roots[i];
    apart_ = uncorrelated_outputs(values);
    for (const std::size_t k : apart_) std::fill_n(values.row(k), rows_, 0.0);

    const bool by_rows = rows_ < outputs.size();
    const Eigensystem eigen =
        symmetric_eigen(gram(by_rows ? values.view() : values.view().transposed()));
    for (auto value = eigen.values.rbegin();
         value != eigen.values.rend() && *value > rounding * eigen.values.back(); ++value)
      variances_.push_back(*value);
    directions_ = Matrix(
        eigen.vectors.view().upside_down().part(0, 0, variances_.size(), eigen.vectors.cols()));
    if (!by_rows) return;
    directions_ = product_transposed(directions_, values);
    for (std::size_t k = 0; k < directions_.rows();
         checkpoint(), ++k) {  // Rounding tilts the smallest ones.
      double* const own = directions_.row(k);
      for (std::size_t j = 0; j < k && variances_[k] < std::sqrt(rounding) * variances_[0]; ++j)
        add_multiple(-dot(own, directions_.row(j), outputs.size()), directions_.row(j),
                     outputs.size(), own);
      const double norm = std::sqrt(dot(own, own, outputs.size())) + tiny;
      for (std::size_t j = 0; j < outputs.size(); ++j) own[j] /= norm;
    }
  }

  // The components that matter and can be predicted, and then the outputs that stand apart.
  std::vector<Part> solved_parts(const Solve& solve_one) const {
    constexpr double negligible_share = 0.1;  // of an output's squared error, for all that are left
    // A component that keeps so much of its variance as error is noise. After so many in a row,
    // only those that a plain kernel predicts are fitted.
    constexpr double noise_share = 0.95;
    constexpr std::size_t patience = 2, screened_rows = 800;
    const std::size_t width = outputs_.size();
    const auto variances_in = [&](std::size_t k) {
      return scaled(squares_of(entries_of(View(directions_).slice(k, 1))), variances_[k]);
    };
    Vector left(width), errors(width);
    for (std::size_t k = 0; k < variances_.size(); ++k) add_multiple(1, variances_in(k), left);
    std::vector<bool> predictable;
    std::vector<Part> parts;
    for (std::size_t k = 0, failures = 0; k < variances_.size(); ++k) {
      const double least = negligible_share * sum(errors) / real(width);
      if (indices_where(width, [&](std::size_t j) {
            return left[j] > negligible_share * std::max(errors[j], least);
          }).empty())
        break;
      if (failures >= patience && predictable.empty()) {
        const Rows rows = first_rows(survey_.sample, screened_rows);
        predictable = are_predictable(rows.X, product(directions_, output_values(outputs_, rows)));
      }
      double error = 1;
      if (failures < patience || predictable[k]) {
        parts.push_back({solve_one(target(k)), entries_of(View(directions_).slice(k, 1)),
                         std::sqrt(variances_[k])});
        error = parts.back().solution.squared_error.value_or(0);
      }
      failures = error > noise_share ? failures + 1 : 0;
      add_multiple(error, variances_in(k), errors);
      add_multiple(-1, variances_in(k), left);
    }
    for (const std::size_t j : apart_)
      parts.push_back({solve_one(outputs_[j]),
                       generate(width, [&](std::size_t k) { return k == j ? 1 : 0; }), 1});
    return parts;
  }

  // A small component may lose whatever no output would notice.
  void prune(std::vector<Part>& parts, const Matrix& loadings) const {
    Vector errors(outputs_.size());
    for (std::size_t p = 0; p < parts.size(); ++p)
      for (std::size_t j = 0; j < errors.size(); ++j)
        errors[j] += square(loadings(p, j)) * parts[p].solution.function_error;
    for (std::size_t p = 0; p < parts.size(); ++p) {
      double allowance = infinity;
      for (std::size_t j = 0; j < errors.size(); ++j)
        if (loadings(p, j) != 0)
          allowance = std::min(
              allowance, pruned_share * errors[j] / square(loadings(p, j)) / real(parts.size()));
      parts[p].solution = pruned(std::move(parts[p].solution), survey_.sample, allowance);
    }
  }

  std::vector<Solution> mixed(std::vector<Part> parts, bool fixed) const {
    const std::size_t width = outputs_.size(), count = parts.size();
    Matrix directions(count, width), loadings(count, width);
    for (std::size_t p = 0; p < count; ++p) {
      add_multiple(1, parts[p].direction.data(), width, directions.row(p));
      add_multiple(parts[p].deviation, parts[p].direction.data(), width, loadings.row(p));
    }
    if (!fixed) prune(parts, loadings);
    BlockList blocks;
    for (const Part& part : parts) append(blocks, blocks_of(part.solution.space));
    const Space space = with_blocks(parts[0].solution.space, united(std::move(blocks)));
    const Rows& rows = parts[0].solution.unseen.rows;
    Matrix coefficients(count, space.size()), residuals(count, rows.size()), raised = residuals;
    for (std::size_t p = 0; p < count; ++p) {
      const Solution& own = parts[p].solution;
      add_multiple(1, transfer(own.space, own.coefficients, space).data(), space.size(),
                   coefficients.row(p));
      add_multiple(1, own.unseen.residuals.data(), rows.size(), residuals.row(p));
      add_multiple(std::sqrt(own.squared_error.value_or(0) / (own.unseen.squared_error() + tiny)),
                   residuals.row(p), rows.size(), raised.row(p));
    }
    // These rows chose the directions, so less is left of them than will be of new ones.
    Matrix left = output_values(outputs_, rows);
    add_product(directions.view().transposed(), product(directions, left), left, -1);
    const double excess = 1 / (1 - real(std::min(count, rows_)) / real(rows_ + 1));

    const bool converged = std::all_of(parts.begin(), parts.end(),
                                       [](const Part& part) { return part.solution.converged; });
    std::vector<Solution> solutions;
    for (std::size_t j = 0; j < width; checkpoint(), ++j) {
      if (outputs_[j].deviation == 0) {
        solutions.push_back(constant_solution(space, survey_));
        continue;
      }
      const Vector own = column_of(loadings, j);
      const auto errors_with = [&](const Matrix& those) {
        Vector found = transposed_product(those, own);
        add_multiple(excess, left.row(j), rows.size(), found.data());
        return HeldOut{rows, std::move(found)};
      };
      const Vector shares = generate(count, [&](std::size_t p) {
        return square(own[p]) * (parts[p].solution.squared_error.value_or(0) + tiny);
      });
      const Solution& lender = parts[descending_order(shares)[0]].solution;
      Solution& solution = solutions.emplace_back(
          Solution{space, transposed_product(coefficients, own), lender.posterior,
                   errors_with(residuals), errors_with(raised).squared_error()});
      solution.posterior_scale =
          std::clamp(solution.squared_error.value_or(0) / (lender.squared_error.value_or(0) + tiny),
                     1e-60, 1e60);
      solution.converged = converged;
    }
    return solutions;
  }

  const Survey& survey_;
  const std::vector<Target>& outputs_;
  std::size_t rows_;
  Indices apart_;
  Vector variances_;
  Matrix directions_;
};

}  // namespace hypercross::detail
