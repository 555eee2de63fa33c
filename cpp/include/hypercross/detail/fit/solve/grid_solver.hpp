// The solution under a stationary prior, on one full grid of the dyadic basis.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "cell_means.hpp"
#include "dense_system.hpp"
#include "draws.hpp"
#include "kriging_grid.hpp"

namespace hypercross::detail {

/// The centres of a grid's cells in the unit cube, the last axis fastest.
inline Matrix cell_centres(const Block& grid, std::size_t dim) {
  std::size_t count = 1;
  for (const Factor factor : grid) count *= whole(grid_cells(factor));
  Matrix centres(count, dim);
  for (std::size_t i = 0; i < count; ++i) {
    std::size_t rest = i;
    for (auto factor = grid.rbegin(); factor != grid.rend(); rest /= whole(grid_cells(*factor++)))
      centres(i, factor->axis) =
          (real(rest % whole(grid_cells(*factor))) + 0.5) / grid_cells(*factor);
  }
  return centres;
}

/// Kriging's variances in the cells of a coarse grid. Draws from a prior on wavelets carry as much
/// of them as they can, and the wavelets of those cells carry the rest.
class GridPosterior final : public SolverPosterior {
 public:
  struct Variances {
    Block grid;
    Vector in_cells, at_unseen;
    double noise, unresolved;
  };

  GridPosterior(ProductPrior wavelets, Target target, Variances variances)
      : wavelets_(std::move(wavelets)),
        target_(std::move(target)),
        variances_(std::move(variances)) {
    wavelets_.noise = variances_.noise + variances_.unresolved;
  }

  RawPosterior keep(const Keeping& keeping, const Solution& solution) const override {
    const Survey& survey = keeping.survey;
    const Vector& at_unseen = variances_.at_unseen;
    const double floor =
        at_unseen.empty() ? variances_.unresolved : sum(at_unseen) / real(at_unseen.size());
    const Draws draws = draw_errors(solution, wavelets_, {survey.sample, solution.space, target_},
                                    survey.distinct(), floor, keeping.limit);
    const Vector wanted = raised_in_holes(solution);
    const Vector drawn = drawn_variances(
        draws.kept(keeping),
        from_unit_points(solution.space, cell_centres(variances_.grid, survey.dim())));
    const double share =
        std::min(median(generate(wanted.size(),
                                 [&](std::size_t i) { return wanted[i] / (drawn[i] + tiny); })),
                 1.0);

    Block finest = variances_.grid;
    for (Factor& factor : finest) ++factor.level;  // That level has one wavelet for each cell.
    CoefficientVariances rest{with_blocks(solution.space, blocks_under(finest)), {}};
    rest.values = zeros(rest.space.size());
    double* const own = &rest.values[rest.space.blocks().offset(rest.space.blocks().find(finest))];
    for (std::size_t i = 0; i < wanted.size(); ++i)
      own[i] = std::max(wanted[i] - share * drawn[i], 0.0) / real(wanted.size());
    // The unseen errors come from a rougher solve, whose bias the model does not share.
    return {{}, draws.kept(keeping, share), std::move(rest), 0, variances_.noise, at_unseen, false};
  }

 private:
  // That a smooth field is easier than expected beside its rows says nothing of a hole. So
  // variances that dwarf those at the rows are raised by as much as the calibration will lower
  // them.
  Vector raised_in_holes(const Solution& solution) const {
    constexpr double dwarfing = 100, least_factor = 1e-4;
    const HeldOut& unseen = solution.unseen;
    if (unseen.residuals.empty()) return variances_.in_cells;
    Vector expected = target_.noise(unseen.rows, variances_.noise);
    add_multiple(1, variances_.at_unseen, expected);
    const double ratio = mean_of(expected.size(), [&](std::size_t i) {
      return square(unseen.residuals[i]) / std::max(expected[i], tiny);
    });
    const double factor =
        std::clamp(ratio * solution.allowance() / solution.posterior_scale, least_factor, 1.0);
    const double dwarfed = dwarfing * quantile(sorted(expected), 0.9);
    Vector raised = variances_.in_cells;
    for (double& variance : raised) variance *= std::pow(factor, -variance / (variance + dwarfed));
    return raised;
  }

  ProductPrior wavelets_;
  Target target_;
  Variances variances_;
};

/// `wavelets` is a prior on the same axes, from which errors will be drawn.
inline Solution solve_on_grid(const Problem& problem, const Space& axes, const Target& target,
                              StationaryPrior prior, const ProductPrior& wavelets) {
  // The variance within the cells may be this share of the noise, and as much as so many rows leave
  // of the noise in their mean.
  constexpr double fine_share = 0.01, fine_rows = 10;
  constexpr double tolerance = 1e-3, trial_tolerance = 1e-2;
  const Survey& survey = problem.survey;
  const double rows = survey.distinct();
  // The model takes between half a megabyte and 35. Each node of a variance takes a search for its
  // neighbours, and up to eight numbers in the file.
  const double nodes = std::clamp(16 * rows, 7.5e4, 4.4e6),
               variance_nodes = std::clamp(16 * rows, 1200.0, 3.7e4);

  if (target.known_noise) prior.noise = std::max(*target.known_noise, prior.jitter);
  const Block grid = choose_grid(prior, survey.varying, axes.dim(), nodes,
                                 prior.noise * std::min(fine_share, fine_rows / rows));
  const KrigingGrid kriging(prior, axes, grid);
  std::vector<int> levels(axes.dim());
  for (const auto [axis, level] : grid) levels[axis] = level;
  Shuffle shuffle = survey.shuffle;
  if (survey.few_rows()) shuffle.held_out_key = 1;
  const Partial split = problem.source.run<CellMeansPass>(axes, levels, target, shuffle);
  Rows means = split.rows[0];

  Solution solution{axes, {}};
  GridPosterior::Variances variances{choose_grid(prior, survey.varying, axes.dim(), variance_nodes),
                                     {},
                                     {},
                                     prior.noise,
                                     kriging.unresolved()};
  if (survey.few_rows()) {
    const RowGroup group(survey.sample, axes, target);
    Vector noise = group.noise(prior);
    for (double& each : noise) each += kriging.unresolved();
    const LeftOut left_out =
        DenseSystem(group, prior, noise).left_out(survey, survey.sample, group.values);
    solution.unseen = {picked(survey.sample, left_out.rows), left_out.residuals};
    variances.at_unseen = function_variances(left_out, group.noise(prior));
    // Rows that are left out in turn do not show what the grid's interpolation adds.
    solution.squared_error = std::max(solution.unseen.squared_error(), kriging.unresolved());
  } else {
    const Rows unseen = merged(split.rows[1]);
    const Vector table = kriging.solve(means, trial_tolerance, problem.advance).first;
    const HeldOut all{
        unseen, minus(target.values(unseen), NodalTables(axes, unseen.X).gather(grid, table))};
    const Vector keys = shuffle.held_out_keys(unseen);
    const Indices some = indices_where(
        keys.size(),
        [&, least = problem.calibration_key()](std::size_t i) { return keys[i] >= least; });
    solution.unseen = {picked(unseen, some), picked(all.residuals, some)};
    solution.squared_error = all.squared_error();
    variances.at_unseen = kriging.variances(means, unit_points(axes, solution.unseen.rows.X));
    means.keys.clear();
    means = cell_means(axes, grid, joined({means, unit_rows(axes, target, unseen)}));
  }
  auto [table, converged] = kriging.solve(means, tolerance, problem.advance);
  std::tie(solution.space, solution.coefficients) =
      table_coefficients(axes, grid, std::move(table));
  solution.converged = converged;
  solution.unresolved = kriging.unresolved();
  variances.in_cells = kriging.variances(means, cell_centres(variances.grid, axes.dim()));
  solution.posterior =
      std::make_shared<const GridPosterior>(wavelets, target, std::move(variances));
  return solution;
}

}  // namespace hypercross::detail
