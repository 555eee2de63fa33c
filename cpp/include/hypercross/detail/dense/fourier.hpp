// The convolution of a table on a grid with a fixed kernel, by Fourier transforms.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <vector>

#include "../support/checks.hpp"
#include "../support/memory.hpp"
#include "../support/parallel.hpp"
#include "fft.hpp"
#include "matrix.hpp"

namespace hypercross::detail {

/// result[i] = Σ kernel(i − j) · table[j], over the nodes of a row-major grid, with no wrapping.
///
/// A row runs along the longest axis. Rows are transformed first, in pairs that make one complex
/// line. Each group of their frequencies then goes through the other axes and back on one thread,
/// so the padded grid is never stored and no transform runs over padding alone.
class Convolution {
 public:
  /// The steps from one node to another along each axis. Those past the last axis are zero.
  using Offset = std::array<std::ptrdiff_t, 3>;
  using Kernel = std::function<double(const Offset&)>;

  /// `nodes` has the count on each of 1 to 3 axes; otherwise, or if a count is zero, this throws
  /// std::invalid_argument. The kernel must be the same at opposite offsets. It is called from
  /// several threads, only at offsets between nodes, and 1 to 8 times per node.
  Convolution(const std::vector<std::size_t>& nodes, const Kernel& kernel) {
    require(!nodes.empty() && nodes.size() <= 3 &&
                std::find(nodes.begin(), nodes.end(), 0) == nodes.end(),
            "a convolution needs 1 to 3 axes, each with a node");
    arrange(nodes);
    transform_kernel(nodes, kernel);
  }

  std::size_t size() const { return size_; }

  /// Takes O(n log n) operations, and a little over twice the table's memory as working space.
  /// Throws std::invalid_argument unless the table has a value for each node.
  Vector operator()(const Vector& table) const {
    require(table.size() == size_, "a table does not match its grid");
    const std::size_t step = axes_.back().step;
    Matrix waves = transform_rows(false, [&](std::size_t row, double* line) {
      const auto [start, count] = locate(row);
      for (std::size_t j = 0; j < count; ++j) line[j * doubles] = table[start + j * step];
    });
    for_each_group([&](std::size_t group, Workspace& space) {
      descend(0, waves.row(group), spectrum_.row(group), nullptr, space);
    });
    Vector result = zeros(size_);
    restore_rows(waves, [&](std::size_t row, const double* line) {
      const auto [start, count] = locate(row);
      for (std::size_t j = 0; j < count; ++j) result[start + j * step] = line[j * doubles];
    });
    return result;
  }

 private:
  using Lanes = dense::ComplexLanes;
  static constexpr std::size_t lanes = Lanes::lanes, doubles = Lanes::doubles;

  struct Axis {
    std::size_t nodes;
    std::size_t source;  // the caller's axis that this is, or is a part of
    std::size_t scale;   // the nodes of that axis that one step passes
    std::size_t step;    // the entries of the table that one step passes
    dense::Fft fft;
  };

  struct Workspace {
    Buffer<double> lines;
    std::array<Buffer<double>, 3> slabs;
  };

  struct Row {
    std::size_t start, count;
  };

  // Puts the longest axis last. It is cut into pieces, which form one more axis, if there would
  // be too few rows to fill the lanes or if a row would overflow the cache.
  void arrange(const std::vector<std::size_t>& nodes) {
    std::vector<std::size_t> steps(nodes.size());
    for (std::size_t a = nodes.size(); a-- > 0; size_ *= nodes[a]) steps[a] = size_;
    const auto add = [&](std::size_t count, std::size_t source, std::size_t scale) {
      axes_.push_back({count, source, scale, scale * steps[source], dense::Fft(2 * count - 1)});
    };
    const auto longest =
        static_cast<std::size_t>(std::max_element(nodes.begin(), nodes.end()) - nodes.begin());
    constexpr std::size_t least_rows = 8, longest_row = 20000;
    std::size_t piece = longest_ = nodes[longest];
    if (size_ / longest_ < least_rows || longest_ > longest_row) {
      for (piece = 1; piece * piece < longest_;) piece *= 2;
      add(ceil_div(longest_, piece), longest, piece);
    }
    for (std::size_t a = 0; a < nodes.size(); ++a)
      if (a != longest) add(nodes[a], a, 1);
    add(piece, longest, 1);
  }

  // The entries along an axis before it is transformed. The kernel is taken on the half of its
  // offsets that are not negative along the first axis, and on all of them along the others.
  std::size_t extent(std::size_t a, bool of_kernel) const {
    return of_kernel && a > 0 ? axes_[a].fft.length() : axes_[a].nodes;
  }

  // The number of rows that the axes from `first` on span.
  std::size_t rows_from(std::size_t first, bool of_kernel) const {
    std::size_t rows = 1;
    for (std::size_t a = first; a + 1 < axes_.size(); ++a) rows *= extent(a, of_kernel);
    return rows;
  }

  std::size_t frequencies() const { return axes_.back().fft.length() / 2 + 1; }

  // Where a row lies in the table. The last piece of an axis that was cut may be short.
  Row locate(std::size_t row) const {
    Row found{0, axes_.back().nodes};
    for (std::size_t a = axes_.size() - 1; a-- > 0; row /= axes_[a].nodes) {
      const std::size_t i = row % axes_[a].nodes;
      found.start += i * axes_[a].step;
      if (axes_[a].source == axes_.back().source)
        found.count = std::min(found.count, longest_ - i * axes_[a].scale);
    }
    return found;
  }

  // Moves an offset to position i on a padded axis, and says whether that is a step between nodes.
  static bool move(const Axis& axis, std::size_t i, Offset& offset) {
    const std::size_t back = axis.fft.length() - i;
    offset[axis.source] += i < axis.nodes ? static_cast<std::ptrdiff_t>(i * axis.scale)
                                          : -static_cast<std::ptrdiff_t>(back * axis.scale);
    return i < axis.nodes || back < axis.nodes;
  }

  // By symmetry, the kernel's spectrum is twice the real part of that of its half.
  void transform_kernel(const std::vector<std::size_t>& nodes, const Kernel& kernel) {
    const Axis& last = axes_.back();
    const std::size_t padded_rows = axes_[0].fft.length() * rows_from(1, true);
    // A quarter undoes the doubling of the rows on the way in, for the kernel and for a table.
    const double unit = 0.25 / static_cast<double>(padded_rows * last.fft.length());
    Matrix waves = transform_rows(true, [&](std::size_t row, double* line) {
      const double factor = row < rows_from(1, true) ? unit : 2 * unit;
      Offset start{};
      for (std::size_t a = axes_.size() - 1; a-- > 0; row /= extent(a, true))
        if (!move(axes_[a], row % extent(a, true), start)) return;
      for (std::size_t j = 0; j < last.fft.length(); ++j) {
        Offset offset = start;
        if (move(last, j, offset) &&
            static_cast<std::size_t>(std::abs(offset[last.source])) < nodes[last.source])
          line[j * doubles] = factor * kernel(offset);
      }
    });
    spectrum_ = Matrix::uninitialised(waves.rows(), padded_rows * lanes);
    for_each_group([&](std::size_t group, Workspace& space) {
      descend(0, waves.row(group), nullptr, spectrum_.row(group), space);
    });
  }

  // Calls body(first, count, line, spare) for the rows that share a transform. The line is zero.
  template <class Body>
  void for_each_batch(std::size_t rows, const Body& body) const {
    const std::size_t size = axes_.back().fft.length() * doubles;
    std::vector<Buffer<double>> spaces(worker_count());
    parallel_ranges(rows, doubles, 3.0 * static_cast<double>(axes_.back().fft.length()),
                    [&](std::size_t first, std::size_t count, std::size_t worker) {
                      double* line = scratch(spaces[worker], 2 * size);
                      std::fill_n(line, size, 0.0);
                      body(first, count, line, line + size);
                    });
  }

  template <class Body>
  void for_each_group(const Body& body) const {
    std::vector<Workspace> spaces(worker_count());
    parallel_for(spectrum_.rows(), 5.0 * static_cast<double>(spectrum_.size()),
                 [&](std::size_t group, std::size_t worker) { body(group, spaces[worker]); });
  }

  // Even rows of a batch are the real parts of its lines, and odd rows the imaginary parts.
  static std::size_t place(std::size_t row) { return row / 2 + row % 2 * lanes; }

  // Twice the spectra of the rows that read(row, line) gives. The result has a row for each group
  // of frequencies, with an entry of Lanes for each row of the grid.
  template <class Read>
  Matrix transform_rows(bool of_kernel, const Read& read) const {
    const dense::Fft& fft = axes_.back().fft;
    const std::size_t rows = rows_from(0, of_kernel), half = frequencies();
    Matrix waves = Matrix::uninitialised(ceil_div(half, lanes), rows * doubles);
    for_each_batch(rows, [&](std::size_t first, std::size_t count, double* line, double* spare) {
      for (std::size_t r = 0; r < count; ++r) read(first + r, line + place(r));
      fft.transform(line, spare);
      std::fill_n(waves.row(waves.rows() - 1) + first * doubles, count * doubles, 0.0);
      for (std::size_t k = 0; k < half; ++k) {
        const double *own = line + k * doubles,
                     *mirror = line + (k > 0 ? fft.length() - k : 0) * doubles;
        double* to = waves.row(k / lanes) + first * doubles + k % lanes;
        for (std::size_t l = 0; 2 * l < count; ++l, to += 2 * doubles) {
          to[0] = own[l] + mirror[l];
          to[lanes] = own[lanes + l] - mirror[lanes + l];
          if (2 * l + 1 == count) break;
          to[doubles] = own[lanes + l] + mirror[lanes + l];
          to[doubles + lanes] = mirror[l] - own[l];
        }
      }
    });
    return waves;
  }

  // Calls write(row, line) with the rows whose conjugated spectra are in `waves`.
  template <class Write>
  void restore_rows(const Matrix& waves, const Write& write) const {
    const dense::Fft& fft = axes_.back().fft;
    const std::size_t rows = rows_from(0, false), half = frequencies();
    for_each_batch(rows, [&](std::size_t first, std::size_t count, double* line, double* spare) {
      for (std::size_t k = 0; k < half; ++k) {
        double *own = line + k * doubles, *mirror = line + (k > 0 ? fft.length() - k : 0) * doubles;
        const double* from = waves.row(k / lanes) + first * doubles + k % lanes;
        for (std::size_t l = 0; 2 * l < count; ++l, from += 2 * doubles) {
          const bool paired = 2 * l + 1 < count;
          const double real = paired ? from[doubles] : 0,
                       imaginary = paired ? from[doubles + lanes] : 0;
          mirror[l] = from[0] + imaginary;
          mirror[lanes + l] = real - from[lanes];
          own[l] = from[0] - imaginary;
          own[lanes + l] = real + from[lanes];
        }
      }
      fft.transform(line, spare);
      for (std::size_t r = 0; r < count; ++r) write(first + r, line + place(r));
    });
  }

  // Transforms each column of `from`, padded with zeros, and keeps as many rows as `to` has. The
  // entries of both are Lanes.
  static void transform_columns(const dense::Fft& fft, MatrixView from, MatrixSpan to,
                                Workspace& space) {
    const std::size_t size = fft.length() * doubles;
    double *line = scratch(space.lines, 2 * size), *spare = line + size;
    for (std::size_t j = 0; j < from.cols; j += doubles) {
      pace(j + doubles);
      for (std::size_t i = 0; i < from.rows; ++i)
        std::memcpy(line + i * doubles, &from(i, j), sizeof(Lanes));
      std::fill(line + from.rows * doubles, line + size, 0.0);
      fft.transform(line, spare);
      for (std::size_t i = 0; i < to.rows; ++i)
        std::memcpy(&to(i, j), line + i * doubles, sizeof(Lanes));
    }
  }

  // Transforms one group's waves along the axes from `a` on. For the kernel, the real parts are
  // then stored in `found`. A table's are multiplied by `spectrum`, conjugated and transformed
  // again, which leaves the conjugate of the inverse transform.
  void descend(std::size_t a, double* waves, const double* spectrum, double* found,
               Workspace& space) const {
    const bool of_kernel = found != nullptr;
    const dense::Fft& fft = axes_[a].fft;
    const std::size_t width = rows_from(a + 1, of_kernel) * doubles,
                      step = rows_from(a + 1, true) * lanes;
    const MatrixSpan given(waves, extent(a, of_kernel), width),
        slab(scratch(space.slabs[a], fft.length() * width), fft.length(), width);
    transform_columns(fft, given, slab, space);
    for (std::size_t i = 0; i < slab.rows; ++i) {
      double* entries = &slab(i, 0);
      if (a + 2 < axes_.size()) {
        if (i % 16 == 0) checkpoint();
        descend(a + 1, entries, of_kernel ? nullptr : spectrum + i * step,
                of_kernel ? found + i * step : nullptr, space);
      } else if (of_kernel) {
        std::copy_n(entries, lanes, found + i * lanes);
      } else {
        for (std::size_t l = 0; l < lanes; ++l) {
          const double factor = spectrum[i * lanes + l];
          entries[l] *= factor;
          entries[lanes + l] *= -factor;
        }
      }
    }
    if (!of_kernel) transform_columns(fft, slab, given, space);
  }

  std::size_t size_ = 1, longest_ = 0;
  std::vector<Axis> axes_;  // 2 to 4, of which the last runs along the rows
  Matrix spectrum_;         // a row for each group of frequencies
};

}  // namespace hypercross::detail
