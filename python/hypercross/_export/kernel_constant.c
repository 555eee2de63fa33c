/* The kernel of degree 0: one entry of each table. A table starts at its offset, and each of its
 * sides takes the leading bits of one input's cell among 2^30. */

#if defined(__GNUC__) && __GNUC__ >= 8 && TABLES <= 64
#define EACH_TABLE _Pragma("GCC unroll 64")
#else
#define EACH_TABLE
#endif

INLINE void part_values(int part, const double *u, double *y) {
  const long finest = 1L << 30;
  unsigned long cells[INPUTS];
  double sums[OUTPUTS] = {0};
  EACH_INPUT
  for (int i = 0; i < INPUTS; ++i) {
    const long cell = (long)(u[i] * (double)finest);
    cells[i] = (unsigned long)(cell < finest ? cell : finest - 1);
  }
  int side = 0;
  EACH_TABLE
  for (int t = 0; t < TABLES; ++t) {
    unsigned long place = offsets[t];
    EACH_TABLE
    for (int f = 0; f < sides[t]; ++f)
      place += (cells[side_axes[side + f]] >> side_downs[side + f]) * strides[side + f];
    side += sides[t];
    for (int k = 0; k < OUTPUTS; ++k) sums[k] += (entries + part * PART_ENTRIES + place)[k];
  }
  for (int k = 0; k < OUTPUTS; ++k) y[k] = sums[k];
}

/* The function is constant on each cell. */
static void add_part_slopes(int part, const double *u, double *slopes) {
  (void)part;
  (void)u;
  (void)slopes;
}
