// A shared library that runs the dense kernels by name, for dense_driver.py.
#include <cstddef>
#include <ctime>
#include <exception>
#include <hypercross/detail/dense/cholesky.hpp>
#include <hypercross/detail/dense/eigen.hpp>
#include <hypercross/detail/dense/fourier.hpp>
#include <hypercross/detail/dense/neighbours.hpp>
#include <hypercross/detail/dense/product.hpp>
#include <hypercross/detail/dense/qr.hpp>
#include <hypercross/detail/support/random.hpp>
#include <hypercross/detail/support/special.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace {

using hypercross::View;
using namespace hypercross::detail;

std::vector<Matrix> results;
std::string failure;
std::clock_t started = 0, elapsed = 0;

// The clock runs from the last call of `start` to the first result.
void start() { started = std::clock(); }

void give(Matrix matrix) {
  if (results.empty()) elapsed = std::clock() - started;
  results.push_back(std::move(matrix));
}
void give(const Vector& vector) { give(Matrix(View(vector, 1))); }
void give(double number) { give(Vector{number}); }

Vector vector_of(View view) { return {view.data, view.data + view.size()}; }
std::size_t count_of(View view) { return static_cast<std::size_t>(*view.data); }

// 0 is the matrix itself, 1 its transpose, and 2 its rows and columns in reverse order.
template <class Entry>
Strided<Entry> oriented(Strided<Entry> matrix, View how) {
  if (count_of(how) == 2) return matrix.upside_down().transposed().upside_down().transposed();
  return count_of(how) == 1 ? matrix.transposed() : matrix;
}

void products(const std::string& name, const View* in) {
  if (name == "sum") give(sum(vector_of(in[0])));
  if (name == "dot") give(dot(vector_of(in[0]), vector_of(in[1])));
  if (name == "transposed") give(Matrix(in[0]).transposed());
  if (name == "product") give(product(in[0], in[1]));
  if (name == "transposed_product") give(transposed_product(in[0], in[1]));
  if (name == "product_transposed") give(product_transposed(in[0], in[1]));
  if (name == "gram") give(gram(in[0]));
  if (name == "times_vector") give(product(oriented<const double>(in[0], in[2]), vector_of(in[1])));
  if (name == "vector_times") give(transposed_product(in[1], vector_of(in[0])));
  if (name == "add_product" || name == "add_gram") {
    Matrix target(in[0]);
    const MatrixSpan inner = oriented(target.span().from(1, 2), in[1]);
    const MatrixView a = oriented<const double>(in[3], in[1]);
    if (name == "add_gram")
      add_gram(a, inner, *in[2].data);
    else
      add_product(a, oriented<const double>(in[4], in[1]), inner, *in[2].data);
    give(std::move(target));
  }
}

void cholesky(const std::string& name, const View* in) {
  Matrix matrix(in[0]);
  start();
  Cholesky factor(std::move(matrix));
  if (name == "factor") {
    give(factor.definite() ? 1 : 0);
    give(factor.log_determinant());
    give(Matrix(factor.lower()));
  }
  if (name == "inverse") return give(std::move(factor).inverse());
  start();
  if (name == "inverse_diagonal") give(factor.inverse_diagonal(count_of(in[1])));
  if (name == "solve_matrix") {
    give(factor.whiten(Matrix(in[1])));
    give(factor.whiten_transposed(Matrix(in[1])));
    give(factor.solve(Matrix(in[1])));
  }
  if (name == "solve_vector") {
    give(factor.whiten(vector_of(in[1])));
    give(factor.whiten_transposed(vector_of(in[1])));
    give(factor.solve(vector_of(in[1])));
  }
}

void eigen(const View* in) {
  Eigensystem system = symmetric_eigen(Matrix(in[0]));
  give(system.values);
  give(std::move(system.vectors));
}

void qr(const View* in) {
  const QR factors(in[0]);
  give(factors.upper());
  give(factors.apply(vector_of(in[1])));
  give(factors.solve_upper(vector_of(in[1])));
  give(factors.solve_upper_transposed(vector_of(in[1])));
}

std::vector<std::size_t> counts_of(View view) {
  std::vector<std::size_t> counts;
  for (const double count : vector_of(view)) counts.push_back(static_cast<std::size_t>(count));
  return counts;
}

// The kernel comes as a table of every offset, with 2 n − 1 entries on an axis of n nodes.
void convolution(const View* in) {
  const std::vector<std::size_t> nodes = counts_of(in[0]);
  const Convolution convolve(nodes, [&](const Convolution::Offset& offset) {
    std::size_t at = 0;
    for (std::size_t a = 0; a < nodes.size(); ++a) {
      const std::size_t i = nodes[a] - 1 + static_cast<std::size_t>(offset[a]);
      require(i < 2 * nodes[a] - 1, "the kernel was called outside the grid");
      at = at * (2 * nodes[a] - 1) + i;
    }
    return in[1].data[at];
  });
  const Vector table = vector_of(in[2]);
  start();
  give(convolve(table));
}

void neighbours(const View* in) {
  Vector found;
  for (const std::size_t i : KdTree(in[0]).nearest(in[1], count_of(in[2]), counts_of(in[3])))
    found.push_back(i == KdTree::none ? -1 : static_cast<double>(i));
  give(found);
}

void special_function(const std::string& name, View arguments) {
  Vector values;
  for (std::size_t i = 0; i < arguments.rows; ++i) {
    const double* x = arguments.row(i);
    if (name == "erfcx") values.push_back(erfcx(x[0]));
    if (name == "ndtr") values.push_back(normal_cdf(x[0]));
    if (name == "ndtri") values.push_back(normal_quantile(x[0]));
    if (name == "chdtri") values.push_back(chi_squared_upper_quantile(x[0], x[1]));
    if (name == "betaincinv") values.push_back(beta_quantile(x[0], x[1], x[2]));
    if (name == "stdtr") values.push_back(student_cdf(x[0], x[1]));
    if (name == "stdtrit") values.push_back(student_quantile(x[0], x[1]));
  }
  give(values);
}

// Each row has a uniform number, a normal one, an integer below 7, and a shuffle of 0, 1 and 2.
void draws(const View* in) {
  Random random(count_of(in[0]));
  Vector values;
  for (std::size_t i = 0; i < count_of(in[1]); ++i) {
    values.insert(values.end(),
                  {random.uniform(), random.normal(), static_cast<double>(random.below(7))});
    Vector items{0, 1, 2};
    random.shuffle(items);
    values.insert(values.end(), items.begin(), items.end());
  }
  give(Matrix(View(values, 6)));
}

void dispatch(const std::string& name, const View* in) {
  const std::string family = name.substr(0, name.find('.')), rest = name.substr(name.find('.') + 1);
  if (family == "product") products(rest, in);
  if (family == "cholesky") cholesky(rest, in);
  if (family == "eigen") eigen(in);
  if (family == "qr") qr(in);
  if (family == "convolution") convolution(in);
  if (family == "neighbours") neighbours(in);
  if (family == "special") special_function(rest, in[0]);
  if (family == "random") draws(in);
  if (results.empty()) throw std::invalid_argument("no kernel is called " + name);
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int instruction_sets() { return static_cast<int>(best_simd()) + 1; }

// Returns null, or what was thrown. With `interrupt`, the first poll throws.
const char* run(const char* name, const View* inputs, int threads, int set, bool interrupt) {
  results.clear();
  active_simd() = static_cast<Simd>(set);
  try {
    const hypercross::Control control(threads, [interrupt] {
      if (interrupt) throw std::runtime_error("interrupted");
    });
    start();
    dispatch(name, inputs);
    return nullptr;
  } catch (const std::exception& error) {
    failure = error.what();
    return failure.c_str();
  }
}

bool result(std::size_t index, View* view) {
  if (index < results.size()) *view = results[index];
  return index < results.size();
}

double processor_seconds() { return static_cast<double>(elapsed) / CLOCKS_PER_SEC; }
}
#pragma GCC visibility pop
