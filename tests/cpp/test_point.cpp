// One point alone against the same point in a batch, which other tests hold to the definitions.
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <vector>

#include "cases.hpp"

#ifdef __SANITIZE_ADDRESS__
// NOLINTNEXTLINE(bugprone-reserved-identifier)
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*,
                                                                  std::size_t),
                                                         void (*)(const volatile void*));
#endif

namespace test {
namespace {

hc::detail::Warp any_warp(Draw& draw) {
  if (draw.below(2) == 0) return {1};
  return hc::detail::Warp::with_slopes(0, {-1, 0.5, 1, 3}, draw.numbers(4, 0.5, 2));
}

// Any bases side by side, with gaps, and on bent or warped scales.
hc::Space any_space(Draw& draw, bool tables) {
  using Values = hc::detail::Values;
  std::vector<hc::Scale> scales;
  hc::detail::Bases bases;
  for (std::size_t axis = 0, dim = 1 + draw.below(5); axis < dim; ++axis) {
    const auto kind =
        static_cast<std::uint32_t>(tables ? draw.one_of({0, 1, 1, 4, 5}) : draw.below(6));
    const auto labels = static_cast<std::uint32_t>(kind == 5 ? 2 + draw.below(9) : 0);
    const bool gap = draw.below(3) == 0;
    bases.push_back(hc::detail::make_basis({kind, labels, gap}));
    if (kind == 5)
      scales.emplace_back(Numbers{-0.5, labels - 0.5}, Values{Values::labels, gap});
    else if (kind >= 3)
      scales.emplace_back(Numbers{-0.7, 2}, Values{Values::circle, gap});
    else
      scales.emplace_back(draw.below(3) == 0 ? Numbers{-0.7, 0.1, 2} : Numbers{-0.7, 2},
                          Values{Values::interval, gap});
    if (kind >= 3 || draw.below(3) > 0) continue;
    const hc::detail::Warp warp = any_warp(draw);
    scales.back() = hc::Scale(scales.back(), warp, {warp.outer(-0.7), warp.outer(2)});
  }
  std::vector<hc::detail::Block> blocks;
  for (const std::vector<int>& levels : draw.blocks(bases.size(), 60, 4)) {
    bool allowed = true;
    for (std::size_t axis = 0; axis < levels.size(); ++axis)
      allowed = allowed && levels[axis] <= bases[axis]->traits().top;
    if (allowed) blocks.push_back(hc::detail::sparse_block(levels.data(), levels.size()));
  }
  return {hc::Domain(scales), hc::detail::Blocks(bases, blocks)};
}

hc::Model any_model(Draw& draw, const hc::Space& space, std::size_t shifts = 0) {
  const std::size_t width = draw.one_of({1, 1, 2, 3});
  hc::Description description;
  description.margin = draw.between(0, 0.2);
  hc::Model model(space, draw.numbers(std::max<std::size_t>(shifts, 1) * space.size() * width),
                  description, draw.numbers(shifts * space.dim(), 0, 0.9));
  if (shifts > 0 || draw.below(3) > 0) return model;
  std::vector<hc::detail::Transform> transforms(width);
  transforms.back().warp = any_warp(draw);
  return model.with_transforms(transforms);
}

template <class Check>
void on_every_kind(const Check& check) {
  for (std::uint64_t seed = 0; seed < 80; ++seed) {
    Draw draw(seed);
    const hc::Space space =
        seed % 4 < 2 ? draw.space(static_cast<int>(seed % 2)) : any_space(draw, seed % 2 == 0);
    check(draw, any_model(draw, space));
  }
  Draw draw(0);
  check(draw, any_model(draw, hc::Space(3, 4), 3));
  check(draw, any_model(draw, hc::Space(2, 3, 1), 2));
  check(draw, any_model(draw, hc::Space(draw.domain(8), 0, 1)));  // cells on many axes
  check(draw, any_model(draw, hc::Space(600, 1)));                // too much room for the stack
}

// Some coordinates lie past a face, and some are missing.
Numbers any_points(Draw& draw, const hc::Space& space, std::size_t count) {
  Numbers X = draw.points(space, count);
  for (std::size_t i = X.size() / 3; i < X.size(); ++i) {
    const hc::Scale& scale = space.domain()[i % space.dim()];
    if (scale.values().kind != hc::detail::Values::labels && draw.below(4) == 0)
      X[i] += draw.between(-2, 2) * scale.width();
    if (scale.values().gap && draw.below(4) == 0) X[i] = std::numeric_limits<double>::quiet_NaN();
  }
  return X;
}

void answer(const hc::Model& model, hc::View points, hc::Outside outside, bool slopes, double* to) {
  if (slopes)
    model.gradient(points, to, outside);
  else
    model.evaluate(points, to, outside);
}

// Calls body(points, outside, slopes, the size of one point's result) for each way to ask.
template <class Body>
void for_each_question(Draw& draw, const hc::Model& model, const Body& body) {
  const std::size_t dim = model.space().dim();
  const Numbers X = any_points(draw, model.space(), 12);
  for (const hc::Outside outside : {hc::Outside::clamp, hc::Outside::nan, hc::Outside::extend}) {
    body(hc::View(X, dim), outside, false, model.outputs());
    if (model.space().degree() > 0) body(hc::View(X, dim), outside, true, dim * model.outputs());
  }
}

}  // namespace

TEST(one_point_has_the_bits_that_it_has_in_a_batch) {
  on_every_kind([](Draw& draw, const hc::Model& model) {
    for_each_question(
        draw, model, [&](hc::View points, hc::Outside outside, bool slopes, std::size_t each) {
          Numbers batch(points.rows * each), alone(batch.size(), 1);
          answer(model, points, outside, slopes, batch.data());
          for (std::size_t i = 0; i < points.rows; ++i)
            answer(model, points.slice(i, 1), outside, slopes, &alone[i * each]);
          for (std::size_t i = 0; i < batch.size(); ++i)
            if (outside == hc::Outside::nan && std::isnan(batch[i]) && std::isnan(alone[i]))
              batch[i] = alone[i] = 0;
          CHECK_CLOSE(alone, batch, 0);
        });
  });
}

TEST(one_bad_point_is_refused_as_in_a_batch) {
  const hc::Space space(2, 2, 1);
  const hc::Model model(space, Numbers(space.size(), 1));
  const Numbers outside{0.5, 1.5}, missing{NAN, 0.5};
  CHECK_THROWS(std::domain_error, "X[0, 1] is outside", model({outside, 2}));
  CHECK_THROWS(std::domain_error, "X[0, 1] is outside", model.gradient({outside, 2}));
  CHECK_THROWS(std::domain_error, "not finite", model({missing, 2}, hc::Outside::clamp));
}

#ifdef __SANITIZE_ADDRESS__  // which reports every allocation
TEST(one_point_allocates_nothing_after_the_first) {
  static std::atomic<std::size_t> allocations{0};
  __sanitizer_install_malloc_and_free_hooks(
      [](const volatile void*, std::size_t) { ++allocations; }, [](const volatile void*) {});
  on_every_kind([](Draw& draw, const hc::Model& model) {
    static_cast<void>(model({draw.points(model.space(), 1), model.space().dim()}));
    for_each_question(draw, model,
                      [&](hc::View points, hc::Outside outside, bool slopes, std::size_t each) {
                        Numbers found(each);
                        const std::size_t before = allocations;
                        for (std::size_t i = 0; i < points.rows; ++i)
                          answer(model, points.slice(i, 1), outside, slopes, found.data());
                        const std::size_t after = allocations;
                        CHECK(before > 0 && after == before);
                      });
  });
}
#endif

}  // namespace test
