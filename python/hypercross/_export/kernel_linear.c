/* The kernel that interpolates in tables. A grid is one level of one input, and the point is placed
 * on each. A table starts at its offset, and has a grid and a stride for each of its sides. The
 * first few sides span the point's cell, and the others only move it. */

#if defined(__GNUC__) && __GNUC__ >= 8 && GRIDS <= 64
#define EACH_GRID _Pragma("GCC unroll 64")
#else
#define EACH_GRID
#endif
#if defined(__GNUC__) && __GNUC__ >= 8
#define EACH_SPAN _Pragma("GCC unroll 8")
#else
#define EACH_SPAN
#endif

typedef struct {
  long nodes[GRIDS + 1]; /* the first of the point's cell */
  double fractions[GRIDS + 1];
} Places;

INLINE void locate(const double *u, Places *places) {
  EACH_GRID
  for (int g = 0; g < GRIDS; ++g) {
    const long cells = (long)grid_cells[g], last = (long)grid_lasts[g];
    const int missing = gaps[grid_axes[g]] && u[grid_axes[g]] > 1;
    const double at = u[grid_axes[g]] * (double)cells;
    const long cell = (long)at < cells ? (long)at : cells - 1;
    if (grid_blends[g] && !missing) {
      places->nodes[g] = cell;
      places->fractions[g] = at - (double)cell;
    } else {
      const long node = missing ? (long)grid_nodes[g] - 1 : cell;
      places->nodes[g] = node < last ? node : last;
      places->fractions[g] = (double)(node - places->nodes[g]);
    }
  }
}

/* Sets the fractions t and the steps of the `count` spanning sides, and gives the first corner. */
INLINE long enter(const Places *places, int table, int side, int count, double *t, long *steps) {
  long corner = (long)offsets[table];
  EACH_SPAN
  for (int f = 0; f < count; ++f) {
    t[f] = places->fractions[side_grids[side + f]];
    steps[f] = (long)strides[side + f];
    corner += places->nodes[side_grids[side + f]] * steps[f];
  }
  for (int f = count; f < sides[table]; ++f)
    corner += places->nodes[side_grids[side + f]] * (long)strides[side + f];
  return corner;
}

/* A cell on n axes is two faces on n - 1. blend_n gives its value, and rises_n sets that and then
 * its rise along each axis. */
#define CELL(n, blend, rises, face_blend, face_rises)                                \
  INLINE double blend(const double *at, const long *steps, const double *t) {        \
    const double low = face_blend(at, steps + 1, t + 1);                             \
    return low + *t * (face_blend(at + *steps, steps + 1, t + 1) - low);             \
  }                                                                                  \
  INLINE void rises(const double *at, const long *steps, const double *t, double *r) { \
    double low[n], high[n];                                                          \
    face_rises(at, steps + 1, t + 1, low);                                           \
    face_rises(at + *steps, steps + 1, t + 1, high);                                 \
    join_faces(n, low, high, *t, r);                                                 \
  }

INLINE void join_faces(int n, const double *low, const double *high, double t, double *r) {
  r[1] = high[0] - low[0];
  r[0] = low[0] + t * r[1];
  EACH_SPAN
  for (int f = 1; f < n; ++f) r[f + 1] = low[f] + t * (high[f] - low[f]);
}

#define blend_0(at, steps, t) (*(at))
#define rises_0(at, steps, t, r) (*(r) = *(at))
CELL(1, blend_1, rises_1, blend_0, rises_0)
CELL(2, blend_2, rises_2, blend_1, rises_1)
CELL(3, blend_3, rises_3, blend_2, rises_2)
CELL(4, blend_4, rises_4, blend_3, rises_3)
CELL(5, blend_5, rises_5, blend_4, rises_4)

static double blend_any(int n, const double *at, const long *steps, const double *t) {
  if (n <= 5) return blend_5(at, steps, t);
  const double low = blend_any(n - 1, at, steps + 1, t + 1);
  return low + *t * (blend_any(n - 1, at + *steps, steps + 1, t + 1) - low);
}

static void rises_any(int n, const double *at, const long *steps, const double *t, double *r) {
  double low[MOST_SPANS + 6], high[MOST_SPANS + 6];
  if (n <= 5) {
    rises_5(at, steps, t, r);
    return;
  }
  rises_any(n - 1, at, steps + 1, t + 1, low);
  rises_any(n - 1, at + *steps, steps + 1, t + 1, high);
  join_faces(n, low, high, *t, r);
}

/* Adds one table's values to `sums`, or with `slopes` its slopes. */
INLINE void add_table(const Places *places, const double *own, int table, int side, int n,
                      int slopes, double *sums) {
  double t[MOST_SPANS + 6], r[MOST_SPANS + 6];
  long steps[MOST_SPANS + 6];
  if (n > MOST_SPANS) return;
  const double *at = own + enter(places, table, side, n, t, steps);
  if (n > 0) steps[0] = OUTPUTS; /* as it was, but now the compiler knows */
  for (int k = 0; k < OUTPUTS && !slopes; ++k)
    sums[k] += n == 0   ? at[k]
               : n == 1 ? blend_1(at + k, steps, t)
               : n == 2 ? blend_2(at + k, steps, t)
               : n == 3 ? blend_3(at + k, steps, t)
               : n == 4 ? blend_4(at + k, steps, t)
               : n == 5 ? blend_5(at + k, steps, t)
                        : blend_any(n, at + k, steps, t);
  for (int k = 0; k < OUTPUTS && slopes && n > 0; ++k) {
    if (n == 1) rises_1(at + k, steps, t, r);
    if (n == 2) rises_2(at + k, steps, t, r);
    if (n == 3) rises_3(at + k, steps, t, r);
    if (n == 4) rises_4(at + k, steps, t, r);
    if (n >= 5) rises_any(n, at + k, steps, t, r);
    EACH_SPAN
    for (int f = 0; f < n; ++f) {
      const int g = (int)side_grids[side + f];
      if (grid_blends[g]) sums[grid_axes[g] * OUTPUTS + k] += grid_cells[g] * r[f + 1];
    }
  }
}

INLINE void add_tables(int part, const double *u, int slopes, double *sums) {
  const double *own = entries + part * PART_ENTRIES;
  Places places;
  locate(u, &places);
  for (int table = 0, side = 0; table < TABLES; side += sides[table++]) {
    const int n = spans[table];
    if (n == 0) add_table(&places, own, table, side, 0, slopes, sums);
    if (n == 1) add_table(&places, own, table, side, 1, slopes, sums);
    if (n == 2) add_table(&places, own, table, side, 2, slopes, sums);
    if (n == 3) add_table(&places, own, table, side, 3, slopes, sums);
    if (n == 4) add_table(&places, own, table, side, 4, slopes, sums);
    if (n == 5) add_table(&places, own, table, side, 5, slopes, sums);
    if (n > 5) add_table(&places, own, table, side, n, slopes, sums);
  }
}

static void part_values(int part, const double *u, double *y) {
  double sums[OUTPUTS] = {0};
  add_tables(part, u, 0, sums);
  for (int k = 0; k < OUTPUTS; ++k) y[k] = sums[k];
}

static void add_part_slopes(int part, const double *u, double *slopes) {
  add_tables(part, u, 1, slopes);
}
