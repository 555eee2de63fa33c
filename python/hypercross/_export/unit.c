/* The functions of FMI 2.0, for model exchange and co-simulation, around an exported model.
 *
 * The unit has no state: its outputs follow its inputs at once, and time plays no part. The value
 * references count the inputs from 0, and then the outputs. The standard's types are written here
 * as the types of C that they stand for, so that the file needs none of the standard's headers.
 * To link several units into one program, define FMI2_FUNCTION_PREFIX for each. */
#include <stddef.h>
#include <string.h>

int MODEL_evaluate(const double *x, double *y);
int MODEL_gradient(const double *x, double *slopes);

/* @constants */

#if defined(FMI2_FUNCTION_PREFIX)
#define JOINED(prefix, name) prefix##name
#define PREFIXED(prefix, name) JOINED(prefix, name)
#define PUBLIC(type, name) type PREFIXED(FMI2_FUNCTION_PREFIX, name)
#elif defined(_WIN32) || defined(__CYGWIN__)
#define PUBLIC(type, name) __declspec(dllexport) type name
#elif defined(__GNUC__)
#define PUBLIC(type, name) __attribute__((visibility("default"))) type name
#else
#define PUBLIC(type, name) type name
#endif

/* The standard fixes the arguments, and a unit with no state needs few of them. */
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

typedef enum { OK, WARNING, DISCARD, FAILURE } Status;
typedef unsigned int Reference;

typedef struct {
  void (*log)(void *, const char *instance, Status, const char *category, const char *format, ...);
  void *(*allocate)(size_t count, size_t size);
  void (*release)(void *);
  void (*step_finished)(void *, Status);
  void *environment;
} Callbacks;

typedef struct {
  int needs_iteration, terminates, nominals_changed, states_changed, has_next_time;
  double next_time;
} Events;

typedef struct {
  Callbacks host;
  double values[INPUTS + OUTPUTS], slopes[INPUTS * OUTPUTS];
  int has_outputs, has_slopes; /* for the present inputs */
  char name[];
} Unit;

static Status fail(const Unit *unit, const char *message) {
  if (unit && unit->host.log)
    unit->host.log(unit->host.environment, unit->name, FAILURE, "logStatusError", "%s", message);
  return FAILURE;
}

/* From the status of one of the model's functions. */
static Status checked(const Unit *unit, int status) {
  static const char *const reasons[] = {
      "an input is outside the model's range",
      "an input is not finite, or is not the number of one of its labels",
      "the model is constant on each of its cells, and has no derivatives"};
  return status == 0 ? OK : fail(unit, reasons[status - 1]);
}

static int all_within(const Reference *references, size_t count, Reference first, Reference end) {
  for (size_t i = 0; i < count; ++i)
    if (references[i] < first || references[i] >= end) return 0;
  return 1;
}

static Status set_inputs(Unit *unit, const void *inputs) {
  if (!unit || !inputs) return fail(unit, "there is no state to set");
  memcpy(unit->values, inputs, sizeof starts);
  unit->has_outputs = unit->has_slopes = 0;
  return OK;
}

/* Making and ending a unit. */

PUBLIC(const char *, fmi2GetTypesPlatform)(void) { return "default"; }
PUBLIC(const char *, fmi2GetVersion)(void) { return "2.0"; }

PUBLIC(Unit *, fmi2Instantiate)(const char *name, int kind, const char *guid, const char *resources,
                                const Callbacks *host, int visible, int logging) {
  if (!name || !host || !host->allocate || !host->release) return 0;
  Unit *unit = host->allocate(1, sizeof(Unit) + strlen(name) + 1);
  if (!unit) return 0;
  unit->host = *host;
  memcpy(unit->name, name, strlen(name) + 1);
  set_inputs(unit, starts);
  if (guid && strcmp(guid, GUID) == 0) return unit;
  fail(unit, "the GUID is that of another model");
  host->release(unit);
  return 0;
}

PUBLIC(void, fmi2FreeInstance)(Unit *unit) {
  if (unit) unit->host.release(unit);
}

PUBLIC(Status, fmi2Reset)(Unit *unit) { return set_inputs(unit, starts); }

/* Values and derivatives. They are computed when they are asked for. */

PUBLIC(Status, fmi2SetReal)(Unit *unit, const Reference *references, size_t count,
                            const double *values) {
  if (!unit || !all_within(references, count, 0, INPUTS))
    return fail(unit, "only an input can be set");
  for (size_t i = 0; i < count; ++i) unit->values[references[i]] = values[i];
  unit->has_outputs = unit->has_slopes = 0;
  return OK;
}

PUBLIC(Status, fmi2GetReal)(Unit *unit, const Reference *references, size_t count, double *values) {
  if (!unit || !all_within(references, count, 0, INPUTS + OUTPUTS))
    return fail(unit, "no variable has that value reference");
  Status status = OK;
  if (!unit->has_outputs && !all_within(references, count, 0, INPUTS)) {
    status = checked(unit, MODEL_evaluate(unit->values, unit->values + INPUTS));
    unit->has_outputs = status == OK;
  }
  for (size_t i = 0; i < count; ++i) values[i] = unit->values[references[i]];
  return status;
}

PUBLIC(Status, fmi2GetDirectionalDerivative)(Unit *unit, const Reference *outputs,
                                             size_t output_count, const Reference *inputs,
                                             size_t input_count, const double *direction,
                                             double *found) {
  if (!unit || !all_within(outputs, output_count, INPUTS, INPUTS + OUTPUTS) ||
      !all_within(inputs, input_count, 0, INPUTS))
    return fail(unit, "a derivative must be that of an output by an input");
  if (!unit->has_slopes && checked(unit, MODEL_gradient(unit->values, unit->slopes)) != OK)
    return FAILURE;
  unit->has_slopes = 1;
  for (size_t k = 0; k < output_count; ++k) {
    found[k] = 0;
    for (size_t i = 0; i < input_count; ++i)
      found[k] += direction[i] * unit->slopes[inputs[i] * OUTPUTS + outputs[k] - INPUTS];
  }
  return OK;
}

/* A saved state is a copy of the inputs. */

static Status copy_state(Unit *unit, const void *inputs, void **state) {
  if (unit && !*state) *state = unit->host.allocate(1, sizeof starts);
  if (!unit || !*state) return fail(unit, "there is no memory for the state");
  memcpy(*state, inputs, sizeof starts);
  return OK;
}

PUBLIC(Status, fmi2GetFMUstate)(Unit *unit, void **state) {
  return unit ? copy_state(unit, unit->values, state) : FAILURE;
}

PUBLIC(Status, fmi2SetFMUstate)(Unit *unit, void *state) { return set_inputs(unit, state); }

PUBLIC(Status, fmi2FreeFMUstate)(Unit *unit, void **state) {
  if (!unit) return FAILURE;
  if (state && *state) unit->host.release(*state);
  if (state) *state = 0;
  return OK;
}

PUBLIC(Status, fmi2SerializedFMUstateSize)(Unit *unit, void *state, size_t *size) {
  *size = sizeof starts;
  return OK;
}

PUBLIC(Status, fmi2SerializeFMUstate)(Unit *unit, void *state, char *bytes, size_t size) {
  if (!state || size < sizeof starts) return fail(unit, "the state does not fit");
  memcpy(bytes, state, sizeof starts);
  return OK;
}

PUBLIC(Status, fmi2DeSerializeFMUstate)(Unit *unit, const char *bytes, size_t size, void **state) {
  if (size != sizeof starts) return fail(unit, "the bytes are not a state of this model");
  return copy_state(unit, bytes, state);
}

/* Time, events and continuous states, with which the unit has nothing to do. */

PUBLIC(Status, fmi2NewDiscreteStates)(Unit *unit, Events *events) {
  const Events none = {0, 0, 0, 0, 0, 0};
  *events = none;
  return OK;
}

PUBLIC(Status, fmi2CompletedIntegratorStep)(Unit *unit, int final, int *event, int *terminates) {
  *event = *terminates = 0;
  return OK;
}

#define ANSWER(status, name, arguments) \
  PUBLIC(Status, name) arguments { return status; }

ANSWER(OK, fmi2SetDebugLogging, (Unit *unit, int on, size_t count, const char *const *categories))
ANSWER(OK, fmi2SetupExperiment,
       (Unit *unit, int has_tolerance, double tolerance, double start, int has_stop, double stop))
ANSWER(OK, fmi2EnterInitializationMode, (Unit *unit))
ANSWER(OK, fmi2ExitInitializationMode, (Unit *unit))
ANSWER(OK, fmi2Terminate, (Unit *unit))
ANSWER(OK, fmi2EnterEventMode, (Unit *unit))
ANSWER(OK, fmi2EnterContinuousTimeMode, (Unit *unit))
ANSWER(OK, fmi2SetTime, (Unit *unit, double time))
ANSWER(OK, fmi2DoStep, (Unit *unit, double time, double step, int final))
ANSWER(fail(unit, "no step is pending"), fmi2CancelStep, (Unit *unit))
ANSWER(DISCARD, fmi2GetStatus, (Unit *unit, int kind, Status *value))
ANSWER(DISCARD, fmi2GetRealStatus, (Unit *unit, int kind, double *value))
ANSWER(DISCARD, fmi2GetIntegerStatus, (Unit *unit, int kind, int *value))
ANSWER(DISCARD, fmi2GetBooleanStatus, (Unit *unit, int kind, int *value))
ANSWER(DISCARD, fmi2GetStringStatus, (Unit *unit, int kind, const char **value))

/* The unit has none of these things, so only a call for none of them succeeds. */
#define NONE(name, arguments) \
  ANSWER(count == 0 ? OK : fail(unit, "the model has no such variables"), name, arguments)

NONE(fmi2GetInteger, (Unit *unit, const Reference *which, size_t count, int *values))
NONE(fmi2GetBoolean, (Unit *unit, const Reference *which, size_t count, int *values))
NONE(fmi2GetString, (Unit *unit, const Reference *which, size_t count, const char **values))
NONE(fmi2SetInteger, (Unit *unit, const Reference *which, size_t count, const int *values))
NONE(fmi2SetBoolean, (Unit *unit, const Reference *which, size_t count, const int *values))
NONE(fmi2SetString, (Unit *unit, const Reference *which, size_t count, const char *const *values))
NONE(fmi2SetContinuousStates, (Unit *unit, const double *values, size_t count))
NONE(fmi2GetContinuousStates, (Unit *unit, double *values, size_t count))
NONE(fmi2GetNominalsOfContinuousStates, (Unit *unit, double *values, size_t count))
NONE(fmi2GetDerivatives, (Unit *unit, double *values, size_t count))
NONE(fmi2GetEventIndicators, (Unit *unit, double *values, size_t count))
NONE(fmi2SetRealInputDerivatives,
     (Unit *unit, const Reference *which, size_t count, const int *orders, const double *values))
NONE(fmi2GetRealOutputDerivatives,
     (Unit *unit, const Reference *which, size_t count, const int *orders, double *values))
