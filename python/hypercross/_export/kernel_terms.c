/* The kernel for a tree of terms. A feature is one function of one input. A stem's sum takes the
 * sum of each stem above it times a feature, and then some coefficients times features. Four stems
 * form a bundle, and are summed side by side, one feature in each step. A step on stems lists four
 * sums and then the feature; a step on terms has four coefficients. Bundle b sets the sums from
 * 4 (b + 1) on. Sum 0 is zero, and the first of the last bundle is the value. */

enum { NO_FAMILY, POLYNOMIAL, FOURIER, CELLS, ENDS };

/* These set an input's features f from f[1] on, and their slopes unless that is null. */

INLINE void polynomials(int level, double u, double *f, double *slopes) {
  const double t = 2 * u - 1;
  double before = 1, now = 1, slope_before = 0, slope = 0;
  for (int j = 0; j < level; ++j) {
    const double *step = recurrence + 4 * j, next = step[0] * t * now - step[1] * before;
    if (slopes) {
      slopes[j + 1] = step[2] * now + step[3] * slope_before;
      slope_before = slope;
      slope = slopes[j + 1];
    }
    before = now;
    f[j + 1] = now = next;
  }
}

static void waves(int level, double u, double *f, double *slopes) {
  const double turn = 6.283185307179586, cosine = cos(turn * u), sine = sin(turn * u);
  double even = sqrt(2.0), odd = 0;
  for (int j = 1; j <= level; ++j) {
    f[2 * j - 1] = even * cosine - odd * sine;
    f[2 * j] = odd = odd * cosine + sine * even;
    even = f[2 * j - 1];
    if (!slopes) continue;
    slopes[2 * j - 1] = -(turn * j) * odd;
    slopes[2 * j] = turn * j * even;
  }
}

/* At one node most features have the row's fill, and the others are listed. */
static void copy_row(int row, int count, double *f) {
  fill(f + 1, count - 1, row_fills[row]);
  for (long e = (long)row_starts[row]; e < (long)row_starts[row + 1]; ++e)
    f[row_features[e]] = row_values[e];
}

static void on_nodes(int i, int count, double u, double *f, double *slopes) {
  const int cells = (int)cell_counts[i], missing = u == MISSING;
  const int cell = u * cells < cells ? (int)(u * cells) : cells - 1;
  const int row = (int)first_rows[i] + (missing ? cells + (families[i] == ENDS) : cell);
  copy_row(row, count, f);
  if (families[i] == CELLS || missing) {
    if (slopes) fill(slopes + 1, count - 1, 0);
    return;
  }
  double next[FEATURES];
  copy_row(row + 1, count, next);
  for (int j = 1; j < count; ++j) {
    if (slopes) slopes[j] = cells * (next[j] - f[j]);
    f[j] += (u * cells - cell) * (next[j] - f[j]);
  }
}

/* Where an input can be missing, the last feature of its first level is zero but there. */
static void spectral(int i, int count, double u, double *f, double *slopes) {
  const int gap = gaps[i], missing = gap && u == MISSING, place = families[i] == FOURIER ? 3 : 2;
  if (missing) {
    fill(f + 1, count - 1, 0);
    if (slopes) fill(slopes + 1, count - 1, 0);
  } else if (families[i] == FOURIER) {
    waves(levels[i], u, f + gap, slopes ? slopes + gap : 0);
  } else {
    polynomials(levels[i], u, f + gap, slopes ? slopes + gap : 0);
  }
  if (!gap) return;
  for (int j = 1; j < place; ++j) {
    f[j] = f[j + 1];
    if (slopes) slopes[j] = slopes[j + 1];
  }
  f[place] = missing ? gap_height[0] : 0;
  if (slopes) slopes[place] = 0;
}

INLINE void tabulate(const double *u, double *features, double *slopes) {
  features[0] = 1;
  EACH_INPUT
  for (int i = 0; i < INPUTS; ++i) {
    const int first = (int)first_features[i], count = (int)first_features[i + 1] - first;
    double *f = features + first, *own = slopes ? slopes + first : 0;
    if (families[i] == POLYNOMIAL && !gaps[i])
      polynomials(levels[i], u[i], f, own);
    else if (families[i] >= CELLS)
      on_nodes(i, count, u[i], f, own);
    else if (families[i] != NO_FAMILY)
      spectral(i, count, u[i], f, own);
  }
}

/* Where the compiler has vectors, two lanes take one instruction. */
#if defined(__GNUC__)
typedef double Pair __attribute__((vector_size(16)));
#define ADD_TIMES(sum, factor, a, b) ((sum) += (factor) * (Pair){a, b})
#else
typedef double Pair[2];
#define ADD_TIMES(sum, factor, a, b) ((sum)[0] += (factor) * (a), (sum)[1] += (factor) * (b))
#endif

INLINE double sum_up(const double *c, const double *restrict f, double *restrict sums) {
  long s = 0, t = 0;
  sums[0] = 0;
  for (long b = 0; b < BUNDLES; ++b) {
    Pair low = {0, 0}, high = {0, 0};
    for (const long end = s + 5 * (long)stem_steps[b]; STEM_PLACES > 0 && s != end; s += 5) {
      ADD_TIMES(low, f[stems[s + 4]], sums[stems[s]], sums[stems[s + 1]]);
      ADD_TIMES(high, f[stems[s + 4]], sums[stems[s + 2]], sums[stems[s + 3]]);
    }
    for (const long end = t + (long)term_steps[b]; t != end; ++t, c += 4) {
      ADD_TIMES(low, f[terms[t]], c[0], c[1]);
      ADD_TIMES(high, f[terms[t]], c[2], c[3]);
    }
    sums[4 * b + 4] = low[0];
    sums[4 * b + 5] = low[1];
    sums[4 * b + 6] = high[0];
    sums[4 * b + 7] = high[1];
  }
  return sums[4 * BUNDLES];
}

/* The same walk backwards, which sets the value's derivatives by the features. On the way each sum
 * gives its place to the derivative by that sum. */
static void hand_down(const double *c, const double *restrict f, double *restrict sums,
                      double *restrict by_feature) {
  long s = STEM_PLACES, t = TERM_STEPS;
  fill(by_feature, FEATURES, 0);
  sums[4 * BUNDLES] = 1;
  for (long b = BUNDLES - 1; b >= 0; --b) {
    const double own[4] = {sums[4 * b + 4], sums[4 * b + 5], sums[4 * b + 6], sums[4 * b + 7]};
    for (const long end = t - (long)term_steps[b]; t != end; --t) {
      const double *four = c + 4 * (t - 1);
      by_feature[terms[t - 1]] +=
          (own[0] * four[0] + own[2] * four[2]) + (own[1] * four[1] + own[3] * four[3]);
    }
    for (const long end = s - 5 * (long)stem_steps[b]; STEM_PLACES > 0 && s != end; s -= 5) {
      const long feature = (long)stems[s - 1];
      double *const above[4] = {sums + stems[s - 5], sums + stems[s - 4], sums + stems[s - 3],
                                sums + stems[s - 2]};
      by_feature[feature] +=
          (own[0] * *above[0] + own[1] * *above[1]) + (own[2] * *above[2] + own[3] * *above[3]);
      *above[0] = own[0] * f[feature];
      *above[1] = own[1] * f[feature];
      *above[2] = own[2] * f[feature];
      *above[3] = own[3] * f[feature];
      sums[0] = 0; /* a lane that lacks the feature has written there */
    }
  }
}

static void part_values(int part, const double *u, double *y) {
  double features[FEATURES], sums[4 * BUNDLES + 4];
  tabulate(u, features, 0);
  for (int k = 0; k < OUTPUTS; ++k)
    y[k] = sum_up(coefficients + (part * OUTPUTS + k) * 4L * TERM_STEPS, features, sums);
}

static void add_part_slopes(int part, const double *u, double *slopes) {
  double features[FEATURES], rates[FEATURES], by_feature[FEATURES], sums[4 * BUNDLES + 4];
  tabulate(u, features, rates);
  for (int k = 0; k < OUTPUTS; ++k) {
    const double *c = coefficients + (part * OUTPUTS + k) * 4L * TERM_STEPS;
    sum_up(c, features, sums);
    hand_down(c, features, sums, by_feature);
    for (int i = 0; i < INPUTS; ++i) {
      double sum = 0;
      for (long j = (long)first_features[i] + 1; j < (long)first_features[i + 1]; ++j)
        sum += by_feature[j] * rates[j];
      slopes[i * OUTPUTS + k] += sum;
    }
  }
}
