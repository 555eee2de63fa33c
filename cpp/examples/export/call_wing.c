/* Calls the model that docs/export.md exports as wing.c.
 *
 *   cc call_wing.c wing.c -lm -o call_wing */
#include <stdio.h>

#include "wing.h"

int main(void) {
  double x[WING_INPUTS], y[WING_OUTPUTS], slopes[WING_INPUTS][WING_OUTPUTS];
  x[WING_X_SPAN] = 12.0;
  x[WING_X_THICKNESS] = 0.2;
  x[WING_X_MATERIAL] = WING_X_MATERIAL_IS_STEEL;
  if (wing_evaluate(x, y) != WING_SUCCESS) return 1;
  if (wing_gradient(x, (double *)slopes) != WING_SUCCESS) return 1;
  printf("mass %.6f\n", y[WING_Y_MASS]);
  printf("by_thickness %.6f\n", slopes[WING_X_THICKNESS][WING_Y_MASS]);
  return 0;
}
