// Fits a table of runs, saves the model, and prints five runs to make next. The table has a line of
// names and then lines of numbers, all between commas. Its last column is the output.
//
//     fit_csv TABLE MODEL
#include <cstddef>
#include <exception>
#include <fstream>
#include <hypercross/fit.hpp>
#include <hypercross/hypercross.hpp>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace hc = hypercross;

struct Table {
  std::vector<std::string> inputs;
  std::string output;
  std::vector<double> X, y;
};

std::vector<std::string> cells_of(std::string line) {
  if (!line.empty() && line.back() == '\r') line.pop_back();
  std::istringstream text(line);
  std::vector<std::string> cells;
  for (std::string cell; std::getline(text, cell, ',');) cells.push_back(cell);
  return cells;
}

Table read_table(const std::string& path) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) throw std::invalid_argument("cannot read a line from " + path);
  Table table{cells_of(line), {}, {}, {}};
  const std::size_t width = table.inputs.size();
  if (width < 2) throw std::invalid_argument("the table needs an input and an output");
  table.output = table.inputs.back();
  table.inputs.pop_back();

  for (std::size_t row = 2; std::getline(file, line); ++row) {
    const std::vector<std::string> cells = cells_of(line);
    for (std::size_t column = 0; column < cells.size(); ++column) {
      std::istringstream text(cells[column]);
      text >> (column + 1 < width ? table.X : table.y).emplace_back();
      if (std::string extra; cells.size() != width || !text || text >> extra)
        throw std::invalid_argument("line " + std::to_string(row) + " is not " +
                                    std::to_string(width) + " numbers");
    }
  }
  return table;
}

int main(int argc, char** argv) try {
  if (argc != 3) throw std::invalid_argument("usage: fit_csv TABLE MODEL");
  const Table table = read_table(argv[1]);
  const std::size_t dim = table.inputs.size();
  const hc::Model model = hc::fit({table.X, dim}, {table.y, 1});

  hc::Description description = model.description();
  description.inputs = table.inputs;
  description.outputs = {table.output};
  hc::save(model.described(description), argv[2]);

  for (const double error : description.rms_error) std::cerr << "rms error: " << error << '\n';
  for (const hc::Diagnostic& diagnostic : description.diagnostics)
    if (diagnostic.code == hc::Diagnostic::Code::few_values)
      std::cerr << table.inputs[diagnostic.inputs.at(0)] << " takes only a few values\n";

  const std::vector<double> runs = hc::suggest(model, 5);
  const auto after = [&](std::size_t i) { return (i + 1) % dim == 0 ? '\n' : ','; };
  std::cout << std::setprecision(17);
  for (std::size_t axis = 0; axis < dim; ++axis) std::cout << table.inputs[axis] << after(axis);
  for (std::size_t i = 0; i < runs.size(); ++i) std::cout << runs[i] << after(i);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "fit_csv: " << error.what() << '\n';
  return 2;
}
