// The study of docs/tutorial.md: the lightest tube that holds an uncertain load, and how often it
// fails. It saves the model as tube.hcx.
#include <cmath>
#include <cstddef>
#include <exception>
#include <hypercross/fit.hpp>
#include <hypercross/hypercross.hpp>
#include <iostream>
#include <vector>

namespace hc = hypercross;

namespace {

constexpr std::size_t mass = 0, usage = 1;

// For each run of (diameter, wall, metal, load): the mass, and the stress over the yield stress.
std::vector<double> simulate(const std::vector<double>& runs) {
  const double pi = std::acos(-1.0);
  std::vector<double> results;
  for (std::size_t i = 0; i < runs.size(); i += 4) {
    const double outer = runs[i], inner = outer - 2 * runs[i + 1];
    const bool steel = runs[i + 2] == 1;
    const double stress =
        1e6 * runs[i + 3] * 32 * outer / (pi * (std::pow(outer, 4) - std::pow(inner, 4)));
    results.push_back(pi / 4 * (outer * outer - inner * inner) * (steel ? 7.85e-3 : 2.7e-3));
    results.push_back(stress / (steel ? 355 : 240));
  }
  return results;
}

void study() {
  using hc::Input;
  const Input load = Input::distribution([](double z) { return 1.5 * std::exp(0.15 * z); }, 0);
  hc::FitOptions fitting;
  fitting.inputs =
      hc::Inputs({Input::range(30, 70), Input::values({2, 3, 4, 5}), Input::labels(2), load});
  fitting.transform = {hc::FitTransform::automatic};
  std::vector<double> runs = hc::design(fitting.inputs.value(), 30);
  const auto fit = [&] {
    const std::vector<double> results = simulate(runs);
    return hc::fit({runs, 4}, {results, 2}, fitting);
  };

  hc::SuggestOptions aim;
  aim.goal = hc::Goal::minimize;
  aim.output = mass;
  aim.subject_to = {{usage, -HUGE_VAL, 1}};
  aim.bounds = {{30, 70}, {2, 5}, {0, 1}, {load.at_share(0.999), load.at_share(0.999)}};
  for (int round = 0; round < 3; ++round)
    for (const double x : hc::suggest(fit(), 2, aim)) runs.push_back(x);
  const hc::Model model = fit();
  const std::vector<double> best = hc::minimize(model, aim.bounds, {mass, aim.subject_to}).x;

  const double diameter = std::ceil(best[0]);
  const hc::Inputs tube(
      {Input::values({diameter}), Input::values({best[1]}), Input::values({best[2]}), load});
  const hc::Estimate failure = hc::propagate(model, {tube, usage}).probability({}, 1.0);
  hc::save(model, "tube.hcx");

  std::cout << "diameter: " << diameter << "\nwall: " << best[1]
            << "\nmetal: " << (best[2] == 1 ? "steel" : "aluminium")
            << "\nchance of failure: " << failure.value << '\n';
}

}  // namespace

int main() {
  try {
    study();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
