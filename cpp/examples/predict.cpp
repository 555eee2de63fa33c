// Loads a model that Python, the command or C++ saved, and predicts. Each line of the input is a
// point, as numbers between spaces in the order of the model's inputs.
//
//     predict MODEL < points.txt
#include <cstddef>
#include <exception>
#include <hypercross/hypercross.hpp>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

std::vector<double> read_points(std::size_t dim) {
  std::vector<double> X;
  std::string line;
  for (std::size_t row = 1; std::getline(std::cin, line); ++row) {
    std::istringstream words(line);
    for (std::size_t axis = 0; axis < dim; ++axis) words >> X.emplace_back();
    if (std::string extra; !words || words >> extra)
      throw std::invalid_argument("line " + std::to_string(row) + " is not " + std::to_string(dim) +
                                  " numbers");
  }
  return X;
}

int main(int argc, char** argv) try {
  if (argc != 2) throw std::invalid_argument("usage: predict MODEL < points.txt");
  const hypercross::Model model = hypercross::load(argv[1]);
  const std::vector<double> X = read_points(model.space().dim());
  const std::vector<double> y = model({X, model.space().dim()});

  std::cout << std::setprecision(17);
  for (std::size_t i = 0; i < y.size(); ++i)
    std::cout << y[i] << ((i + 1) % model.outputs() == 0 ? '\n' : ' ');
} catch (const std::exception& error) {
  std::cerr << "predict: " << error.what() << '\n';
  return 2;
}
