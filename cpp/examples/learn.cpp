// Learns a function from random samples, then evaluates, integrates and saves the model.
//
//     learn [MODEL]
#include <cmath>
#include <cstddef>
#include <exception>
#include <hypercross/hypercross.hpp>
#include <iomanip>
#include <iostream>
#include <vector>

namespace hc = hypercross;

// The library asks for many points at a time.
std::vector<double> f(hc::View points) {
  std::vector<double> values(points.rows);
  for (std::size_t i = 0; i < points.rows; ++i) {
    const double* x = points.row(i);
    values[i] = std::sin(x[0]) * std::exp(x[1]) * x[2] * x[2];
  }
  return values;
}

int main(int argc, char** argv) try {
  const hc::Domain box({hc::Scale(0, 3), hc::Scale(-1, 1), hc::Scale(0, 2)});
  const hc::Space space(box, /*level=*/5, /*degree=*/1);
  const hc::Model model = hc::approximate(f, space);

  const std::vector<double> x{1, 0.5, 1.5};
  const double exact = (1 - std::cos(3)) * 2 * std::sinh(1) * 8 / 3;
  std::cout << std::setprecision(15) << "samples: " << model.description().samples
            << "\nrms error: " << model.description().rms_error.at(0)
            << "\nmodel at (1, 0.5, 1.5): " << model({x, 3})[0]
            << "\nf at (1, 0.5, 1.5): " << f({x, 3})[0]
            << "\nintegral of the model: " << hc::integral(model)[0] << "\nintegral of f: " << exact
            << '\n';
  if (argc > 1) hc::save(model, argv[1]);
} catch (const std::exception& error) {
  std::cerr << "learn: " << error.what() << '\n';
  return 2;
}
