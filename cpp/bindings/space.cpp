#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <hypercross/detail/file/codec.hpp>
#include <hypercross/embedding.hpp>
#include <hypercross/space.hpp>
#include <string_view>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

using Knots = std::vector<std::vector<double>>;
using Levels = py::array_t<int, py::array::c_style | py::array::forcecast>;

Space from_blocks(const std::vector<Scale>& scales, const std::vector<Array>& moments,
                  const Levels& levels, const std::vector<HeldBasis>& bases) {
  std::vector<detail::Marginal> marginals;
  for (const Array& array : moments) marginals.push_back(to_marginal(array));
  const Domain domain(scales, std::move(marginals));
  detail::require(levels.ndim() == 2 && static_cast<std::size_t>(levels.shape(1)) == domain.dim(),
                  "a block needs one level for each axis");
  std::vector<detail::Block> blocks;
  for (py::ssize_t b = 0; b < levels.shape(0); ++b)
    blocks.push_back(detail::sparse_block(levels.data(b), domain.dim()));
  return released(
      [&] { return Space(domain, detail::Blocks(to_bases(bases), std::move(blocks))); });
}

Levels block_levels(const Space& space) {
  Levels levels({space.blocks().count(), space.dim()});
  std::fill_n(levels.mutable_data(), levels.size(), 0);
  for (std::size_t b = 0; b < space.blocks().count(); ++b)
    for (const auto [axis, level] : space.blocks()[b]) *levels.mutable_data(b, axis) = level;
  return levels;
}

py::tuple embed_rows(const Space& space, const Array& X) {
  const View points = view(X);
  Array values = matrix(points.rows, entries_per_row(space));
  py::array_t<std::int64_t> columns({points.rows, entries_per_row(space)});
  released([&] { embed(space, points, columns.mutable_data(), values.mutable_data()); });
  return py::make_tuple(columns, values);
}

}  // namespace

void bind_space(py::module_& module) {
  py::enum_<Outside>(module, "Outside")
      .value("automatic", Outside::automatic)
      .value("refuse", Outside::raise)
      .value("clamp", Outside::clamp)
      .value("nan", Outside::nan)
      .value("extend", Outside::extend);
  module.attr("max_labels") = max_labels;
  module.attr("unknown_label") = unknown_label;

  module.def("cross_size",
             [](std::size_t dim, int level, const HeldBasis& held, std::size_t order) {
               detail::require(level >= 0 && level <= max_degree, "no basis has that level");
               const detail::CrossSize size = detail::cross_size(*held.basis, dim, level, order);
               return std::pair(size.blocks, size.coefficients);
             });

  py::class_<Space>(module, "Space")
      .def(py::init([](const std::vector<Scale>& scales, int level, const HeldBasis& held,
                       std::size_t order) {
        return released([&] {
          return Space(Domain(scales),
                       detail::hyperbolic_cross(held.basis, scales.size(), level, order));
        });
      }))
      .def_static("from_blocks", from_blocks)
      .def_static("from_bytes",
                  [](std::string_view bytes) {
                    return released(
                        [&] { return decode(detail::Kind::space, bytes, detail::read_own_space); });
                  })
      .def("to_bytes",
           [](const Space& space) {
             return py::bytes(released([&] { return encode(detail::Kind::space, space); }));
           })
      .def_property_readonly("dim", &Space::dim)
      .def_property_readonly("degree", &Space::degree)
      .def_property_readonly("level", &Space::level)
      .def_property_readonly("size", &Space::size)
      .def_property_readonly("order", [](const Space& space) { return space.blocks().order(); })
      .def_property_readonly("learned", [](const Space& space) { return space.domain().learned(); })
      .def("knots",
           [](const Space& space) {
             Knots knots;
             for (std::size_t axis = 0; axis < space.dim(); ++axis)
               knots.push_back(space.domain()[axis].knots());
             return knots;
           })
      .def("scales",
           [](const Space& space) {
             std::vector<Scale> scales;
             for (std::size_t axis = 0; axis < space.dim(); ++axis)
               scales.push_back(space.domain()[axis]);
             return scales;
           })
      .def("bases",
           [](const Space& space) {
             std::vector<HeldBasis> bases;
             for (const detail::SharedBasis& basis : space.blocks().bases())
               bases.push_back({basis});
             return bases;
           })
      .def("basis", &Space::basis)
      .def("slack",
           [](const Space& space) {
             std::vector<double> slack;
             for (std::size_t axis = 0; axis < space.dim(); ++axis)
               slack.push_back(space.domain()[axis].slack());
             return slack;
           })
      .def("levels", block_levels)
      .def("sample_size", &Space::sample_size)
      .def("check",
           [](const Space& space, const Array& X, Outside outside) {
             released([&, points = view(X)] { space.domain().check(points, outside); });
           })
      .def("embed", embed_rows);
}

}  // namespace hypercross::bindings
