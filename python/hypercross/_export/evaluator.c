/* What follows the constants is the same for every model. It takes the library's steps in the
 * library's order: the inputs' warps, the map to the unit cube, a kernel, the outputs' warps.
 * Conditions on macros cost nothing, since the compiler drops the branches that are not taken. */
#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Compile this file without -ffast-math or -Ofast, which would remove its checks for NaN."
#endif

int MODEL_evaluate(const double *x, double *y);
int MODEL_gradient(const double *x, double *slopes);

/* @constants */

/* The status that a call returns; the kind of an input; the choices for BEYOND the box. */
enum { SUCCESS, OUT_OF_BOX, BAD_VALUE, NOT_CONTINUOUS };
enum { INTERVAL, CIRCLE, LABELS };
enum { RAISE = 1, CLAMP, GIVE_NAN, EXTEND };

#define MISSING 4.0 /* the unit coordinate of a missing value */

/* Hints, which change no result. A loop over constants is unrolled so that they can be folded. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define INLINE static inline __attribute__((always_inline, unused))
#else
#define INLINE static inline
#endif
#if defined(__GNUC__) && __GNUC__ >= 8 && INPUTS <= 32
#define EACH_INPUT _Pragma("GCC unroll 32")
#else
#define EACH_INPUT
#endif

static double clamped(double x, double low, double high) {
  return x < low ? low : (x > high ? high : x);
}

static void fill(double *values, int count, double value) {
  for (int i = 0; i < count; ++i) values[i] = value;
}

/* Warp w takes an inner coordinate to the user's units. The inputs have the first ones, and the
 * outputs the rest. It is a table, perhaps empty, and then sign * exp(sign * v) unless the sign is
 * 0. A piece of the table is an exponential with the given bend, and its rise is expm1 of that. */

#define STRAIGHT 1e-100 /* a smaller bend is rounding */

static int has_table(int w) { return warp_starts[w] != warp_starts[w + 1]; }

static int warp_piece(int w, const double *ends, double x) {
  int first = (int)warp_starts[w];
  for (int count = (int)warp_starts[w + 1] - first - 1; count > 1; count -= count / 2)
    first += x >= ends[first + count / 2] ? count / 2 : 0;
  return first;
}

static double rise_slope(int i, double s) {
  const double bend = warp_bends[i];
  return fabs(bend) < STRAIGHT ? 1 : bend * exp(bend * s) / warp_rises[i];
}

static double warp_outer(int w, double t) {
  const double sign = warp_signs[w], most_exponent = 700;
  if (has_table(w)) {
    const int i = warp_piece(w, warp_from, t);
    const double *from = warp_from + i, *to = warp_to + i, bend = warp_bends[i];
    const double place = (t - from[0]) / (from[1] - from[0]), s = clamped(place, 0, 1);
    double rise = fabs(bend) < STRAIGHT ? s : expm1(bend * s) / warp_rises[i];
    if (place < 0 || place > 1) rise += (place - s) * rise_slope(i, s);
    t = to[0] + rise * (to[1] - to[0]);
  }
  return sign == 0 ? t : sign * exp(sign * t > most_exponent ? most_exponent : sign * t);
}

static double warp_slope(int w, double t) {
  double factor = 1;
  if (has_table(w)) {
    const int i = warp_piece(w, warp_from, t);
    const double *from = warp_from + i, *to = warp_to + i, width = from[1] - from[0];
    factor = (to[1] - to[0]) / width * rise_slope(i, clamped((t - from[0]) / width, 0, 1));
  }
  return warp_signs[w] == 0 ? factor : factor * fabs(warp_outer(w, t));
}

INLINE double warp_inner(int w, double x) {
  const double sign = warp_signs[w], smallest = 0x1p-1022, farthest = 1e6;
  if (!isfinite(x)) return x;
  if (sign != 0) x = sign * log(sign * x < smallest ? smallest : sign * x);
  if (!has_table(w)) return x;
  const int i = warp_piece(w, warp_to, x);
  const double *from = warp_from + i, *to = warp_to + i, bend = warp_bends[i];
  const double share = (x - to[0]) / (to[1] - to[0]), within = clamped(share, 0, 1);
  const double s =
      fabs(bend) < STRAIGHT || within == 1 ? within : log1p(within * warp_rises[i]) / bend;
  const double past =
      share == within ? 0 : clamped((share - within) / rise_slope(i, s), -farthest, farthest);
  return from[0] + (s + past) * (from[1] - from[0]);
}

/* The scale of input i takes its inner coordinate to [0, 1], linearly between its knots. */

INLINE int between(int i, double x) { return x >= lows[i] && x <= highs[i]; }

static int contains(int i, double x) {
  if (isnan(x)) return gaps[i];
  if (kinds[i] == CIRCLE) return isfinite(x);
  return lows[i] - x <= slacks[i] && x - highs[i] <= slacks[i];
}

INLINE int scale_piece(int i, double x) {
  int piece = 0;
  for (int step = (int)pieces[i] / 2; BENT && step > 0; step /= 2)
    piece += x >= knots[(int)first_knots[i] + piece + step] ? step : 0;
  return piece;
}

INLINE double unit_between(int i, double x) {
  if (!BENT || pieces[i] == 1) return (x - lows[i]) / widths[i];
  const int piece = scale_piece(i, x);
  const double *ends = knots + first_knots[i] + piece;
  return (piece + (x - ends[0]) / (ends[1] - ends[0])) / pieces[i];
}

/* With `beyond`, an input whose functions go on past the box is not clamped. */
static double to_unit(int i, double x, int beyond) {
  if (isnan(x)) return MISSING;
  if (between(i, x) || (beyond && extrapolates[i])) return unit_between(i, x);
  if (kinds[i] != CIRCLE) return x < lows[i] ? 0 : 1;
  const double turn = (fmod(x, widths[i]) - fmod(lows[i], widths[i])) / widths[i];
  return turn - floor(turn);
}

INLINE double unit_slope(int i, double x, int beyond) {
  if (kinds[i] == LABELS || isnan(x)) return 0;
  if (!between(i, x) && !(beyond && extrapolates[i]) && !contains(i, x)) return 0;
  if (!BENT || pieces[i] == 1) return 1 / widths[i];
  const double *ends = knots + first_knots[i] + scale_piece(i, x);
  return 1 / (pieces[i] * (ends[1] - ends[0]));
}

/* A kernel defines these, for one part at the unit coordinates u. The second adds to its array.
 *   static void part_values(int part, const double *u, double *y);
 *   static void add_part_slopes(int part, const double *u, double *slopes); */

/* @kernel */

/* The expansion is the mean of its parts, each at the point moved round the box by its shifts. */

static const double *shifted(int part, const double *u, double *moved) {
  if (!SHIFTED) return u;
  EACH_INPUT
  for (int i = 0; i < INPUTS; ++i) {
    const double sum = u[i] + shifts[part * INPUTS + i];
    moved[i] = sum - (double)(sum >= 1);
  }
  return moved;
}

/* At the inner coordinates x, whose unit ones are u. Either result may be null. */
INLINE void expansion(const double *x, const double *u, int beyond, double *y, double *slopes) {
  double moved[INPUTS], sums[OUTPUTS];
  if (y && PARTS == 1) {
    part_values(0, shifted(0, u, moved), y);
  } else if (y) {
    fill(y, OUTPUTS, 0);
    for (int part = 0; part < PARTS; ++part) {
      part_values(part, shifted(part, u, moved), sums);
      for (int k = 0; k < OUTPUTS; ++k) y[k] += 1.0 / PARTS * sums[k];
    }
  }
  if (!slopes) return;
  fill(slopes, INPUTS * OUTPUTS, 0);
  for (int part = 0; part < PARTS; ++part) add_part_slopes(part, shifted(part, u, moved), slopes);
  EACH_INPUT
  for (int i = 0; i < INPUTS; ++i) {
    const double factor = unit_slope(i, x[i], beyond) * (1.0 / PARTS);
    for (int k = 0; k < OUTPUTS; ++k) slopes[i * OUTPUTS + k] *= factor;
  }
}

static void expansion_anywhere(const double *x, int beyond, double *y, double *slopes) {
  double u[INPUTS];
  for (int i = 0; i < INPUTS; ++i) u[i] = to_unit(i, x[i], beyond);
  expansion(x, u, beyond, y, slopes);
}

/* With c the nearest point that is trusted and d = x - c, the value past the box is
 * f(c) + (f(c) - f(c - s d)) / s, where s keeps s d within half the box. */
static void extend(const double *x, double *y, double *slopes) {
  const double longest = 0.5, farthest = 1e150;
  double anchor[INPUTS], mirror[INPUTS], step[INPUTS], distance = 0;
  double at[OUTPUTS], back[OUTPUTS], slopes_back[INPUTS * OUTPUTS];
  for (int i = 0; i < INPUTS; ++i) {
    const double trusted = extrapolates[i] ? margin[0] * widths[i] : 0;
    const int inside = contains(i, x[i]);
    anchor[i] = inside ? x[i] : clamped(x[i], lows[i] - trusted, highs[i] + trusted);
    step[i] = inside ? 0 : clamped((x[i] - anchor[i]) / widths[i], -farthest, farthest);
    distance = hypot(distance, step[i]);
  }
  const double s = 1 / hypot(1, distance / longest);
  for (int i = 0; i < INPUTS; ++i) mirror[i] = anchor[i] - s * step[i] * widths[i];
  expansion_anywhere(anchor, 1, at, slopes);
  expansion_anywhere(mirror, 1, back, slopes ? slopes_back : 0);
  for (int k = 0; k < OUTPUTS; ++k) {
    double excess = at[k] - back[k];
    if (y) y[k] = at[k] + excess / s;
    if (!slopes) continue;
    for (int i = 0; i < INPUTS; ++i)
      excess -= slopes_back[i * OUTPUTS + k] * s * step[i] * widths[i];
    for (int i = 0; i < INPUTS; ++i) {
      const double here = slopes[i * OUTPUTS + k], there = slopes_back[i * OUTPUTS + k];
      slopes[i * OUTPUTS + k] =
          step[i] == 0 ? here + (here - there) / s
                       : there + excess * s * step[i] / (longest * longest * widths[i]);
    }
  }
}

static int give_nan(int status, double *y, double *slopes) {
  if (y) fill(y, OUTPUTS, NAN);
  if (slopes) fill(slopes, INPUTS * OUTPUTS, NAN);
  return status;
}

/* For a point with a coordinate that is not between its faces. */
static int inner_off_box(const double *x, double *y, double *slopes) {
  int inside = 1;
  for (int i = 0; i < INPUTS; ++i) {
    if (contains(i, x[i])) continue;
    if (!isfinite(x[i]) || kinds[i] == LABELS) return give_nan(BAD_VALUE, y, slopes);
    inside = 0;
  }
  if (inside || BEYOND == CLAMP)
    expansion_anywhere(x, 0, y, slopes);
  else if (BEYOND == EXTEND)
    extend(x, y, slopes);
  else
    return give_nan(BEYOND == RAISE ? OUT_OF_BOX : SUCCESS, y, slopes);
  return SUCCESS;
}

/* Sets the inner coordinates x, and what the expansion gives there. */
INLINE int inner(const double *given, double *x, double *y, double *slopes) {
  double u[INPUTS];
  EACH_INPUT
  for (int i = 0; i < INPUTS; ++i) x[i] = WARPED ? warp_inner(i, given[i]) : given[i];
  EACH_INPUT
  for (int i = 0; i < INPUTS; ++i) {
    if (!between(i, x[i])) return inner_off_box(x, y, slopes);
    u[i] = unit_between(i, x[i]);
  }
  expansion(x, u, 0, y, slopes);
  return SUCCESS;
}

int MODEL_evaluate(const double *x, double *y) {
  double point[INPUTS];
  const int status = inner(x, point, y, 0);
  for (int k = 0; TRANSFORMED && k < OUTPUTS; ++k) y[k] = warp_outer(INPUTS + k, y[k]);
  return status;
}

int MODEL_gradient(const double *x, double *slopes) {
  double point[INPUTS], y[OUTPUTS];
  if (!CONTINUOUS) return give_nan(NOT_CONTINUOUS, 0, slopes);
  const int status = inner(x, point, TRANSFORMED ? y : 0, slopes);
  for (int k = 0; TRANSFORMED && k < OUTPUTS; ++k) {
    const double factor = warp_slope(INPUTS + k, y[k]);
    for (int i = 0; i < INPUTS; ++i) slopes[i * OUTPUTS + k] *= factor;
  }
  for (int i = 0; WARPED && i < INPUTS; ++i) {
    const double stretch = warp_slope(i, point[i]);
    for (int k = 0; k < OUTPUTS; ++k)
      if (slopes[i * OUTPUTS + k] != 0) slopes[i * OUTPUTS + k] /= stretch;
  }
  return status;
}
