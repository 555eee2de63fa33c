// `fit`, on rows that Python reads chunk by chunk, or to which it sends the passes.
#include <pybind11/functional.h>

#include <cstddef>
#include <cstdint>
#include <hypercross/detail/fit/outer/fit_rows.hpp>
#include <memory>
#include <optional>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace hypercross::bindings {
namespace {

using detail::Archive;
using detail::FitPlan;
using detail::Partial;
using detail::Pass;
using detail::SharedPass;

// X, y, sample_weight and noise.
using Block = std::tuple<Array, Array, std::optional<Array>, std::optional<Array>>;

// The rows keep the arrays alive, and may be dropped without the GIL.
detail::Rows rows_of(const Block& block) {
  const auto& [X, y, sample_weight, noise] = block;
  const View inputs = view(X);
  detail::require(view(y).rows == inputs.rows, "each row needs its values");
  const auto column = [&](const std::optional<Array>& values) {
    if (!values) return detail::Vector();
    detail::require_shape(view(*values), inputs.rows, 1, "a column");
    return detail::entries_of(view(*values));
  };
  const std::shared_ptr<const py::tuple> owner(new py::tuple(py::make_tuple(X, y)),
                                               [](const py::tuple* arrays) {
                                                 const py::gil_scoped_acquire acquire;
                                                 delete arrays;
                                               });
  return detail::weighted_rows(inputs, view(y), column(sample_weight), column(noise), owner);
}

Model fit_chunks(std::size_t rows, std::size_t columns, const py::function& read, bool keep,
                 const FitPlan& plan) {
  const auto reader = [&](std::size_t first, std::size_t count) {
    const py::gil_scoped_acquire acquire;
    return rows_of(
        read(py::slice(static_cast<py::ssize_t>(first), static_cast<py::ssize_t>(first + count), 1))
            .cast<Block>());
  };
  detail::ChunkedRows source(rows, columns, reader, keep);
  return released([&] { return detail::fit_rows(source, plan); });
}

class RemoteRows final : public detail::Source {
 public:
  explicit RemoteRows(py::function fold) : fold_(std::move(fold)) {}

  Partial fold(const SharedPass& pass) override {
    const py::gil_scoped_acquire acquire;
    return fold_(pass).cast<Partial>();
  }

 private:
  py::function fold_;
};

Model fit_remotely(const py::function& fold, const FitPlan& plan) {
  RemoteRows source(fold);
  return released([&] { return detail::fit_rows(source, plan); });
}

// transfer(archive, item) writes an item, or reads it.
template <class Item, class Transfer>
auto pickling(Transfer transfer) {
  return py::pickle(
      [=](Item item) {
        Archive archive;
        released([&] { transfer(archive, item); });
        return py::bytes(archive.take_bytes());
      },
      [=](const py::bytes& bytes) {
        Archive archive(bytes.cast<std::string_view>());
        Item item;
        released([&] { transfer(archive, item); });
        return item;
      });
}

void bind_passes(py::module_& module) {
  py::class_<Partial>(module, "Partial")
      .def(pickling<Partial>([](Archive& archive, Partial& partial) { archive(partial); }));
  py::class_<Pass, SharedPass>(module, "Pass")
      .def("run",
           [](const Pass& pass, const Block& block) {
             detail::Chunk chunk(rows_of(block));
             return released([&] { return pass.run(chunk); });
           })
      .def("merge",
           [](const Pass& pass, Partial total, Partial part) {
             released([&] { pass.merge(total, std::move(part)); });
             return total;
           })
      .def(pickling<SharedPass>(detail::archive_pass));
}

// For each input: the number of its labels, whether it is periodic, and any range.
using Kind = std::tuple<std::uint32_t, bool, std::optional<std::pair<double, double>>>;

FitPlan make_plan(std::optional<Space> space, const std::vector<Kind>& kinds, bool declared_box,
                  int degree, FitBasis basis, Outside outside, std::uint64_t seed,
                  std::function<void()> advance, std::function<void(double)> reserve) {
  FitPlan plan{std::move(space), {}, declared_box, degree, basis, outside, seed};
  for (const auto& [labels, periodic, range] : kinds)
    plan.inputs.push_back({labels, periodic, range});
  if (advance) plan.advance = std::move(advance);
  plan.reserve = std::move(reserve);
  return plan;
}

}  // namespace

void bind_fit(py::module_& module) {
  module.attr("max_fit_inputs") = detail::budget::max_inputs;
  module.attr("max_exact_rows") = detail::budget::dense_rows;
  module.attr("chunk_values") = detail::budget::chunk_values;
  py::enum_<FitBasis>(module, "FitBasis")
      .value("auto", FitBasis::automatic)
      .value("dyadic", FitBasis::dyadic)
      .value("polynomial", FitBasis::polynomial);
  py::enum_<FitTransform>(module, "FitTransform")
      .value("none", FitTransform::none)
      .value("log", FitTransform::log)
      .value("auto", FitTransform::automatic);
  py::class_<FitPlan>(module, "FitPlan")
      .def(py::init(&make_plan))
      .def_readwrite("declared", &FitPlan::declared)
      .def_readwrite("transforms", &FitPlan::transforms)
      .def_readwrite("output_names", &FitPlan::output_names)
      .def_readwrite("robust", &FitPlan::robust)
      .def("take_gradients", [](FitPlan& plan, const Block& block, const Array& gradients) {
        plan.take_gradients(rows_of(block), view(gradients));
      });
  bind_passes(module);
  module.def("fit_chunks", fit_chunks);
  module.def("fit_remotely", fit_remotely);
}

}  // namespace hypercross::bindings
