// The constants that exported code reads. python/hypercross/_export/evaluator.c says what each is.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <hypercross/model.hpp>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

struct Constants {
  std::map<std::string, std::size_t> macros;
  std::map<std::string, std::vector<double>> reals;
  std::map<std::string, std::vector<std::size_t>> wholes;

  template <class List>
  void add_reals(const char* name, const List& list) {
    reals[name].insert(reals[name].end(), list.begin(), list.end());
  }
  template <class List>
  void add_wholes(const char* name, const List& list) {
    wholes[name].insert(wholes[name].end(), list.begin(), list.end());
  }
  template <class Whole>
  void add(const char* name, Whole whole) {
    wholes[name].push_back(static_cast<std::size_t>(whole));
  }
  void add(const char* name, double real) { reals[name].push_back(real); }
  template <class Whole>
  void define(const char* name, Whole whole) {
    macros[name] = static_cast<std::size_t>(whole);
  }
};

void add_scales(const Model& model, const Space& inner, Constants& out) {
  for (std::size_t axis = 0; axis < inner.dim(); ++axis) {
    const Scale& scale = inner.domain()[axis];
    out.add("lows", scale.low());
    out.add("highs", scale.high());
    out.add("widths", scale.width());
    out.add("slacks", scale.slack());
    out.add("kinds", scale.values().kind);
    out.add("gaps", scale.values().gap);
    out.add("extrapolates", detail::extrapolates(inner, axis));
    out.add("pieces", scale.pieces());
    out.add("first_knots", out.reals["knots"].size());
    out.add_reals("knots", scale.knots());
  }
  out.define("BENT", !inner.domain().linear());
  out.add("margin", model.description().margin);
  const Outside outside = model.description().outside;
  const Outside usual = inner.domain().learned() ? Outside::clamp : Outside::raise;
  out.define("BEYOND", outside == Outside::automatic ? usual : outside);
}

void add_warps(const Model& model, Constants& out) {
  const Domain& domain = model.space().domain();
  const detail::Warp none;
  out.add("warp_starts", 0);
  for (std::size_t i = 0; i < domain.dim() + model.outputs(); ++i) {
    const detail::Warp* own =
        i < domain.dim() ? domain[i].warp() : &model.transform_of(i - domain.dim()).warp;
    const detail::Warp& warp = own != nullptr ? *own : none;
    out.add("warp_signs", static_cast<double>(warp.sign));
    out.add_reals("warp_from", warp.from);
    out.add_reals("warp_to", warp.to);
    out.add_reals("warp_bends", warp.bends);
    out.reals["warp_bends"].resize(out.reals["warp_to"].size());
    out.add("warp_starts", out.reals["warp_to"].size());
  }
  std::vector<double> rises = out.reals["warp_bends"];
  for (double& rise : rises) rise = std::expm1(rise);
  out.add_reals("warp_rises", rises);
  out.define("WARPED", domain.warped());
  out.define("TRANSFORMED", model.transformed());
}

void add_constant(const detail::PointConstant& plan, Constants& out) {
  out.define("TABLES", plan.tables.size());
  for (const auto& table : plan.tables) {
    out.add("offsets", table.offset);
    out.add("sides", table.digits);
  }
  out.wholes["side_axes"] = out.wholes["side_downs"] = out.wholes["strides"] = {};
  for (const auto& digit : plan.digits) {
    out.add("side_axes", digit.axis);
    out.add("side_downs", digit.down);
    out.add("strides", digit.stride * plan.width);
  }
}

void add_linear(const detail::PointLinear& plan, Constants& out) {
  std::uint32_t most = 1;
  for (const auto& table : plan.tables) {
    out.add("offsets", table.offset);
    out.add("spans", table.spanning);
    out.add("sides", table.sides);
    most = std::max(most, table.spanning);
  }
  for (const char* name : {"grid_axes", "grid_cells", "grid_nodes", "grid_lasts", "grid_blends"})
    out.wholes[name] = {};
  for (const auto& grid : plan.grids) {
    out.add("grid_axes", grid.axis);
    out.add("grid_cells", grid.cells);
    out.add("grid_nodes", grid.nodes);
    out.add("grid_lasts", grid.last);
    out.add("grid_blends", grid.blends);
  }
  out.add_wholes("side_grids", plan.side_grids);
  out.add_wholes("strides", plan.strides);
  out.define("TABLES", plan.tables.size());
  out.define("GRIDS", plan.grids.size());
  out.define("MOST_SPANS", most);
}

void add_features(const detail::Blocks& blocks, Constants& out) {
  enum Family : std::uint8_t { constant, polynomial, fourier, cells, ends };
  constexpr std::size_t most_nodes = 2 * max_labels;  // their rows take time as the square of this
  detail::NodeRows rows;
  std::size_t features = 0;
  int degree = 0;
  for (std::size_t axis = 0; axis < blocks.dim(); ++axis) {
    const detail::Basis& basis = blocks.basis(axis);
    const int level = blocks.finest(axis);
    Family family = constant;
    out.add("first_rows", rows.fills.size());
    if (level > 0 && basis.traits().lookup != detail::Lookup::none) {
      detail::require_at_most(basis.nodes(level), most_nodes,
                              "nodes of an input among polynomials");
      family = basis.traits().lookup == detail::Lookup::cell ? cells : ends;
      rows.add(basis, level);
    } else if (level > 0) {
      family = basis.recipe().kind == detail::FourierBasis::kind ? fourier : polynomial;
      detail::require(family == fourier || basis.recipe().kind == detail::LegendreBasis::kind,
                      "the basis of an input cannot be exported");
      degree = std::max(degree, level);
    }
    out.add("families", family);
    out.add("levels", level);
    out.add("cell_counts", basis.cells(level));
    out.add("first_features", features);
    features += basis.functions(level);
  }
  out.add("first_features", features);
  out.define("FEATURES", features);
  for (int j = 0; j <= degree; ++j) {
    const auto [a, b, c, d] = detail::LegendreBasis::steps()[j];
    out.add_reals("recurrence", std::vector<double>{a, b, c, d});
  }
  out.add_reals("row_fills", rows.fills);
  out.add_reals("row_values", rows.values);
  out.add_wholes("row_starts", rows.starts);
  out.add_wholes("row_features", rows.functions);
  out.add("gap_height", detail::GapBasis::height(detail::Form::orthogonal));
}

void add_terms(const detail::PointTerms& plan, Constants& out) {
  const detail::Bundles& bundles = plan.bundles();
  for (const auto [stems, terms] : bundles.list) {
    out.add("stem_steps", stems);
    out.add("term_steps", terms);
  }
  out.add_wholes("stems", bundles.stems);
  out.add_wholes("terms", bundles.features);
  out.add_reals("coefficients", plan.coefficients());
  out.define("BUNDLES", bundles.list.size());
  out.define("STEM_PLACES", bundles.stems.size());
  out.define("TERM_STEPS", bundles.features.size());
}

// The library trades memory for speed, and a compiler takes some microseconds for each entry. So
// tables that are too large are made again, as if for fewer points.
std::shared_ptr<const detail::Operator> compilable_operator(const Model& model, std::size_t parts) {
  constexpr std::size_t quick_entries = 900'000;
  std::shared_ptr<const detail::Operator> op = model.evaluator().op();
  for (const double points : {16384.0, 2048.0, 256.0, 1.0})
    if (parts * op->tables_size() > quick_entries && op->space().blocks().has_tables())
      op = detail::make_operator(op->space(), points, model.outputs());
  return op;
}

Constants constants_of(const Model& model) {
  using Kernel = detail::PointEvaluator::Kernel;
  const detail::Evaluator f(compilable_operator(model, model.evaluator().parts()), model.weights(),
                            model.shifts());
  const detail::PointEvaluator plan(f);
  Constants out;
  out.define("INPUTS", f.space().dim());
  out.define("OUTPUTS", f.width());
  out.define("CONTINUOUS", f.space().blocks().continuous());
  out.define("KERNEL", plan.kernel());
  out.define("PARTS", f.parts());
  out.define("SHIFTED", !model.shifts().empty());
  out.add_reals("shifts", model.shifts());
  add_scales(model, f.space(), out);
  add_warps(model, out);
  if (plan.kernel() == Kernel::terms) {
    add_features(f.space().blocks(), out);
    add_terms(plan.terms(), out);
    return out;
  }
  if (plan.kernel() == Kernel::constant)
    add_constant(plan.constant(), out);
  else
    add_linear(plan.linear(), out);
  // The gaps between the tables hold no numbers, so they are not read.
  const std::size_t size = f.op()->tables_size();
  std::vector<double>& entries = out.reals["entries"] = detail::zeros(f.parts() * size);
  for (std::size_t part = 0; part < f.parts(); ++part)
    for (const auto& table : dynamic_cast<const detail::TableOperator&>(*f.op()).cover().tables)
      std::copy_n(f.tables(part) + table.offset * f.width(), table.size * f.width(),
                  entries.data() + part * size + table.offset * f.width());
  out.define("PART_ENTRIES", size);
  return out;
}

py::dict export_arrays(const Model& model) {
  Constants constants = released([&] { return constants_of(model); });
  py::dict found = py::cast(constants.macros);
  for (auto& [name, reals] : constants.reals) found[name.c_str()] = to_array(std::move(reals));
  for (const auto& [name, wholes] : constants.wholes)
    found[name.c_str()] =
        py::array_t<std::size_t>(static_cast<py::ssize_t>(wholes.size()), wholes.data());
  return found;
}

}  // namespace

void bind_export(py::module_& module) { module.def("export_arrays", export_arrays); }

}  // namespace hypercross::bindings
