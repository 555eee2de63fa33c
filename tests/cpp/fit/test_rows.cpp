// The passes over the rows, and what the survey finds in them.
#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "fit_cases.hpp"

namespace fit_test {
namespace {

std::string bytes_of(SharedPass pass) {
  Archive archive;
  archive_pass(archive, pass);
  return archive.take_bytes();
}

std::string bytes_of(Partial partial) {
  Archive archive;
  archive(partial);
  return archive.take_bytes();
}

SharedPass pass_from(const std::string& bytes) {
  Archive archive(bytes);
  SharedPass pass;
  archive_pass(archive, pass);
  return pass;
}

// Rows with weights, gaps and known noise, and a pass of every kind for them.
struct EveryPass {
  Random random{1};
  Space axes = axes_of({hats, hats, hats_with_gap});
  Rows rows = random_rows(random, axes, 600);
  // Each comes with whether it lists rows chunk by chunk, for `gathered` to join.
  std::vector<std::pair<SharedPass, bool>> passes;

  EveryPass() {
    rows.sample_weights = uniforms(random, 600, 0.5, 2);
    rows.noise = generate(600, [](std::size_t i) { return 0.1 * real(i % 4); });
    const Shuffle shuffle{7, {1, 0, 1, 0}, true, 0.8};
    const Target target{0, 0.2, 1.5, 1.1, 0.01, 1e-3, {0.9}};
    const Space space = full_space(axes, {2, 3, 1});
    const Vector coefficients = normals(random, space.size(), 0.1), centres = uniforms(random, 6);
    const Regions regions{{0, 0.2, 0.4}, {2, std::nan(""), std::nan("")}};
    const auto regression = std::make_shared<Regression>(space, target, shuffle, 600, nullptr);
    using Sum = RegressionPass::Sum;
    add<RangePass>(false);
    add<SamplePass>(false, shuffle, 0.5);
    add<SubsamplePass>(true, shuffle, 0.2, 0.9);
    add<NeighbourhoodPass>(false, shuffle, axes, View(centres, 3), Vector{1, 0.5, 0.1}, 30);
    add<ExactRowsPass>(true, shuffle, 0.5);
    for (const Sum kind : {Sum::diagonal, Sum::product, Sum::descent, Sum::error})
      add<RegressionPass>(false, regression, kind, coefficients, kind == Sum::descent);
    add<CellMeansPass>(false, axes, std::vector{3, 4, 0}, target, shuffle);
    add<SummaryPass>(false, axes, std::vector{2, 3, 1}, std::vector{target},
                     std::vector{Relation{{{0, 1}, {1, -2}}}});
    add<ResidualPass>(false, model_of(space, coefficients), std::vector{target}, Vector{0.02});
    add<CountPass>(false, std::vector<Vector>{{0.3, 0.6}, {rows.at(1, 1)}, {0.5}});
    add<RegionPass>(true, shuffle, regions);
    add<MappedPass<OutsideRegions>>(
        false, std::make_shared<OutsideRegions>(OutsideRegions{regions}), passes[7].first);
    const SharedPass ranges = passes[0].first;
    const std::vector<Warp> warps{{1}, {}, {}};
    const Selection selection{{0}, {picked(rows, {5, 300}), {0}}};
    add<MappedPass<InnerInputs>>(false, std::make_shared<InnerInputs>(InnerInputs{warps}), ranges);
    add<MappedPass<InnerOutputs>>(false,
                                  std::make_shared<InnerOutputs>(InnerOutputs{
                                      shuffle, {Warp::with_slopes(0, {-1, 0, 1}, {1, 2, 4})}}),
                                  ranges);
    add<MappedPass<Selection>>(false, std::make_shared<Selection>(selection), ranges);
    add<MappedPass<Successes>>(false, std::make_shared<Successes>(Successes{selection.aside}),
                               ranges);
  }

  template <class Kind, class... Arguments>
  void add(bool lists, const Arguments&... arguments) {
    passes.emplace_back(std::make_shared<Kind>(arguments...), lists);
  }
};

// All the numbers of some rows, in an order that does not depend on theirs.
Vector contents_of(const Rows& rows) {
  Vector all;
  for (const std::size_t i : row_order(rows, rows.columns())) {
    for (std::size_t c = 0; c < rows.columns(); ++c)
      all.push_back(std::isnan(rows.at(i, c)) ? -1 : rows.at(i, c));
    append(all, {std::log(rows.sample_weight(i)), rows.copy_count(i)});
    if (!rows.noise.empty()) all.push_back(rows.noise[i]);
  }
  return all;
}

double dependence_of(const Vector& X, std::size_t dim) {
  const Rows rows = make_rows(X, dim, Vector(X.size() / dim));
  return dependence(rows, indices_where(dim, [&](std::size_t axis) {
                      return distinct_values(column_of(rows.X, axis)).size() > 1;
                    }));
}

constexpr double strong_dependence = 0.6;  // Above this, Python's sobol() warns.

Vector latin_hypercube(Random& random, std::size_t rows, std::size_t dim) {
  Vector X(rows * dim);
  for (std::size_t axis = 0; axis < dim; ++axis) {
    Indices order = index_range(0, rows);
    random.shuffle(order);
    for (std::size_t i = 0; i < rows; ++i) X[i * dim + axis] = real(order[i]) + random.uniform();
  }
  return X;
}

}  // namespace

TEST(every_pass_and_its_result_survive_an_archive) {
  const EveryPass all;
  for (const auto& each : all.passes) {
    const SharedPass& pass = each.first;
    context() = pass->name();
    const std::string bytes = bytes_of(pass), result = bytes_of(HeldRows(all.rows).fold(pass));
    CHECK(bytes_of(pass_from(bytes)) == bytes);
    CHECK(bytes_of(HeldRows(all.rows).fold(pass_from(bytes))) == result);
    Archive archive(result);
    Partial copy;
    archive(copy);
    CHECK(bytes_of(copy) == result);
    CHECK_THROWS(std::invalid_argument, "cut short", pass_from(bytes.substr(0, bytes.size() - 1)));
  }
  std::string unknown = bytes_of(all.passes[0].first);
  unknown.back() = '?';
  CHECK_THROWS(std::invalid_argument, "same release", pass_from(unknown));
}

TEST(every_pass_finds_the_same_in_chunks_as_in_the_whole) {
  const EveryPass all;
  for (const auto& [pass, lists] : all.passes) {
    context() = pass->name();
    const Partial expected = HeldRows(all.rows).fold(pass);
    CHECK(largest(expected.sums) > 0 || expected.rows.at(0).size() > 0);
    Partial found = HeldRows(picked(all.rows, {})).fold(pass);
    for (const auto& [first, last] : {std::pair(251, 600), {0, 1}, {1, 1}, {1, 251}})
      pass->merge(found, HeldRows(picked(all.rows, index_range(first, last))).fold(pass));
    CHECK_CLOSE(found.sums, expected.sums, 1e-12);
    if (lists) found.rows = {gathered(found)};
    CHECK(found.rows.size() == expected.rows.size());
    for (std::size_t k = 0; k < found.rows.size(); ++k)
      CHECK_CLOSE(contents_of(found.rows[k]), contents_of(expected.rows[k]), 1e-12);
  }
}

TEST(rows_that_lack_an_output_are_counted) {
  const double nan = std::nan("");
  Rows rows = make_rows({0, 1, 2, 3}, 1, Vector(4));
  rows.y.cols = 2;
  rows.own({0, 1, 2, 3}, {1, nan, nan, nan, 3, 4, 5, nan});
  const Vector sums = HeldRows(rows).fold(pass_from(bytes_of(std::make_shared<GapPass>()))).sums;
  CHECK(sums.size() == 5 && sums[0] == 1 && sums[2] == 3 && sums[4] == 3 && sums[1] != sums[3]);
}

TEST(the_rows_that_a_model_misses_are_found) {
  const Rows rows = make_rows({0.1, 0.4, 0.6, 0.9}, 1, {2.1, 5, 1.8, -1});
  const Space space(1, 0);
  const auto pass =
      std::make_shared<MissedRowsPass>(hc::Model(space, {2}), Vector{0.5}, 1.0, infinity);
  const Partial found = HeldRows(rows).fold(pass_from(bytes_of(pass)));
  CHECK(entries_of(found.rows.at(0).y) == (Vector{5, -1}));
}

TEST(rows_that_are_set_aside_are_numbered_across_chunks) {
  const EveryPass all;
  const RowSet aside(picked(all.rows, {599, 5, 300}), {0});
  const auto read = [&](std::size_t first, std::size_t count) {
    return picked(all.rows, index_range(first, first + count));
  };
  ChunkedRows source(600, budget::chunk_values / 256 - 2, read, false);
  const auto pass = std::make_shared<RowNumberPass>(InnerInputs{std::vector<Warp>(3)}, aside);
  CHECK(source.fold(pass_from(bytes_of(pass))).sums == (Vector{600, 5, 300, 599}));
}

TEST(chunks_are_read_once_if_they_are_kept_and_otherwise_in_each_pass) {
  const EveryPass all;
  const Vector expected = HeldRows(all.rows).run<RangePass>().sums;
  for (const bool keep : {true, false}) {
    Indices counts;
    const auto read = [&](std::size_t first, std::size_t count) {
      counts.push_back(count);
      return picked(all.rows, index_range(first, first + count));
    };
    ChunkedRows source(600, budget::chunk_values / 256 - 2, read, keep);  // 256 rows to a chunk
    for (int turn = 0; turn < 2; ++turn) CHECK(source.run<RangePass>().sums == expected);
    CHECK(counts == (keep ? Indices{256, 256, 88} : Indices{256, 256, 88, 256, 256, 88}));
  }
}

TEST(keys_are_uniform_and_depend_on_the_values_and_the_seed_alone) {
  Random random(2);
  const Rows rows = make_rows(generate(2200, [](std::size_t i) { return std::floor(real(i) / 4); }),
                              2, normals(random, 1100));
  const Shuffle shuffle{77, {}};
  const Vector keys = shuffle.keys(rows), ascending = sorted(keys);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    CHECK(shuffle.keys(picked(rows, {i}))[0] == keys[i]);
    CHECK(std::abs(ascending[i] - real(i) / 1100) < 0.06);  // Kolmogorov's bound, at 0.1%
  }
  CHECK(distinct_values(keys).size() == 1100 &&
        distinct_values(shuffle.input_keys(rows)).size() == 550);
  CHECK(rms_difference(keys, Shuffle{78, {}}.keys(rows)) > 0.35);
  const Vector zeros_and_gaps =
      shuffle.keys(make_rows({0.0, std::nan(""), -0.0, -std::nan("")}, 2, {1, 1}));
  CHECK(zeros_and_gaps[0] == zeros_and_gaps[1]);
  const Vector rounded = Shuffle{77, {1}}.keys(make_rows({0.1, real(0.1F)}, 1, {1, 1}));
  CHECK(rounded[0] == rounded[1]);
}

TEST(ranges_skip_and_count_the_gaps) {
  const double gap = std::nan("");
  HeldRows source(make_rows({gap, 2, gap, 1, -3, gap, 4, 0, gap}, 3, {5, 6, 7}));
  CHECK(source.run<RangePass>().sums ==
        Vector{1, -3, infinity, 5, 4, 2, -infinity, 7, 1, 0, 3, 0, 3});
}

TEST(points_are_mapped_as_single_values_are) {
  Random random(3);
  const Vector knots = sorted(normals(random, 9)),
               steps = generate(9, [](std::size_t k) { return real(k) / 8; });
  const Space plain = axes_of({hats, fourier, hats_with_gap});
  const Space axes =
      make_axes({hc::Scale(knots), plain.domain()[1], plain.domain()[2]}, plain.blocks().bases());
  const Rows rows = random_rows(random, axes, 1100);
  const Matrix unit = unit_points(axes, rows.X);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t axis = 0; axis < 3; ++axis)
      CHECK(unit(i, axis) == axes.domain()[axis].to_unit(rows.at(i, axis)));
    CHECK(std::abs(unit(i, 0) - interpolate(knots, steps, rows.at(i, 0))) < 1e-15);
  }
}

TEST(a_neighbourhood_has_the_nearest_rows_that_are_not_held_out) {
  Random random(4);
  const Space axes = axes_of({hats, hats, hats});
  const Shuffle shuffle{0, {}, false, 0.85};
  const Vector centres = uniforms(random, 6), metric = uniforms(random, 3);
  for (const std::size_t count : {5000, 14}) {
    const Rows all = random_rows(random, axes, count);
    const Rows rows = shuffle.choose(all, [](std::size_t, double key) { return key < 0.85; });
    const Partial found =
        HeldRows(all).run<NeighbourhoodPass>(shuffle, axes, View(centres, 3), metric, 50);
    for (std::size_t c = 0; c < 2; ++c) {
      Indices nearest = ascending_order(generate(rows.size(), [&](std::size_t i) {
        return sum_of(3, [&](std::size_t a) {
          return metric[a] * square(rows.at(i, a) - centres[3 * c + a]);
        });
      }));
      nearest.resize(std::min<std::size_t>(nearest.size(), 50));
      CHECK(contents_of(found.rows[c]) == contents_of(picked(rows, nearest)));
    }
  }
}

TEST(copies_add_their_weights_and_their_precisions) {
  const Rows given = make_rows({0, 0, 1, 1}, 1, Vector(4));
  Rows rows = weighted_rows(given.X, given.y, {1, 4, 1, 1}, {3e200, 8e200, 0, 1});
  rows.keys = {0.1, 0.1, 0.2, 0.2};
  const Rows both = merged(rows);
  CHECK(both.sample_weights == Vector{5, 2} && both.copies == Vector{2, 2} && both.noise[1] == 0);
  CHECK_CLOSE(both.noise, {2.4e200, 0}, 1e-15);
}

TEST(dependence_finds_any_kind_of_relation) {
  const double pi = std::acos(-1.0);
  const std::map<std::string, std::function<Vector(double, double)>> relations{
      {"square", [](double a, double) { return Vector{a, a * a}; }},
      {"kink", [](double a, double b) { return Vector{a, b, std::abs(a)}; }},
      {"noisy square", [](double a, double b) { return Vector{a, a * a + 0.1 * b}; }},
      {"circle", [&](double a, double) { return Vector{std::cos(pi * a), std::sin(pi * a)}; }},
      {"wave", [](double a, double) { return Vector{a, std::cos(9 * a)}; }},
      {"product", [](double a, double b) { return Vector{a, b, a * b}; }},
      {"sum", [](double a, double b) { return Vector{a, b, a + b}; }},
      {"few values",
       [](double a, double) { return Vector{std::round(2 * a), square(std::round(2 * a))}; }},
      {"dummies", [](double a, double b) { return Vector{real(a > 0), real(a <= 0), b}; }}};
  Random random(5);
  for (const auto& [name, relation] : relations) {
    context() = name;
    const Vector a = uniforms(random, 300, -1, 1), b = uniforms(random, 300, -1, 1);
    Vector X;
    for (std::size_t i = 0; i < 300; ++i) append(X, relation(a[i], b[i]));
    CHECK(dependence_of(X, X.size() / 300) > strong_dependence);
  }
}

TEST(dependence_finds_a_square_among_many_inputs_and_few_rows) {
  Random random(6);
  Vector X = uniforms(random, 60 * 40, -1, 1);
  for (std::size_t i = 0; i < 60; ++i) X[40 * i + 7] = square(X[40 * i + 30]);
  CHECK(dependence_of(X, 40) > strong_dependence);
}

TEST(independent_designs_show_no_strong_dependence) {
  Random random(7);
  using Size = std::size_t;
  const std::map<std::string, std::function<Vector(Size, Size)>> designs{
      {"random", [&](Size n, Size d) { return uniforms(random, n * d); }},
      {"latin", [&](Size n, Size d) { return latin_hypercube(random, n, d); }},
      {"three values",
       [&](Size n, Size d) {
         return generate(n * d, [&](Size) { return real(random.below(3)); });
       }},
      {"rare flags",
       [&](Size n, Size d) {
         return generate(n * d, [&](Size) { return real(random.uniform() < 0.05); });
       }},
      {"replicated", [&](Size n, Size d) {
         const Vector once = uniforms(random, n * d);
         return generate(once.size() * (n > 4 ? 5 : 1),
                         [&](Size i) { return once[i % once.size()]; });
       }}};
  for (const auto& [name, design] : designs)
    for (const Size dim : {2, 3, 8, 30})
      for (const Size rows : Indices{1, 2, 3, 5, 8, 12, 20, dim + 10, 4 * dim + 6, 200}) {
        context() = name + ", " + std::to_string(rows) + " by " + std::to_string(dim);
        for (int draw = 0; draw < 5; ++draw)
          CHECK(dependence_of(design(rows, dim), dim) < strong_dependence);
      }
}

TEST(factorial_designs_show_no_dependence) {
  for (const Indices& sides :
       std::vector<Indices>{{2, 2}, {3, 3}, Indices(6, 2), {5, 5, 5}, {2, 30}, {3, 4, 5, 6}}) {
    std::size_t count = 1;
    for (const std::size_t side : sides) count *= side;
    Vector X;
    for (std::size_t i = 0; i < count; ++i)
      for (std::size_t axis = 0, rest = i; axis < sides.size(); rest /= sides[axis++])
        X.push_back(real(rest % sides[axis]));
    CHECK(dependence_of(X, sides.size()) == 0);
  }
  // Hadamard's matrix, without its constant column, is a saturated fraction.
  const auto entry = [](std::size_t i) {
    return real(std::bitset<5>((i / 31) & (i % 31 + 1)).count() % 2);
  };
  CHECK(dependence_of(generate(32 * 31, entry), 31) == 0);
}

}  // namespace fit_test
