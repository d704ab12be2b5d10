/* A library with BridgeStan's ABI, for testing the loader.
 *
 *   parameters             mu ~ normal(centre, 1); tau ~ exponential(1), sampled as log tau
 *   transformed parameters b[2, 1] = (mu, 2 mu)
 *   generated quantities   noise ~ uniform(0, 1)
 *
 * The data are {"centre": NUMBER} and, to make it misbehave, a "fault". Like a
 * Stan library built without threads, it aborts if it is called concurrently.
 * With the "fault" structured it also generates complex numbers and tuples. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#ifdef NEEDS_MORE
extern int defined_elsewhere(void);
int use_it(void) { return defined_elsewhere(); }
#endif

typedef struct {
  double centre;
  char *data;
} model;

static int fail(char **message, const char *text) {
  *message = strdup(text);
  return -1;
}

static bool has(const model *m, const char *fault) { return strstr(m->data, fault) != NULL; }

model *bs_model_construct(const char *data, unsigned seed, char **message) {
  const char *centre = strstr(data, "\"centre\"");
  if (!centre) {
    fail(message, "variable does not exist; processing stage=data initialization; variable name=centre; base type=double");
    return NULL;
  }
  model *m = malloc(sizeof *m);
  m->centre = atof(strchr(centre, ':') + 1);
  m->data = strdup(data);
  if (has(m, "crash-at-once")) *(volatile int *)0 = 1;
  while (has(m, "never-built")) pause();
#ifdef __GLIBC__
  if (has(m, "needs-its-heap")) {
    const size_t bytes = 16 << 20;
    void *volatile block = malloc(bytes);
    free(block);
    if (mallinfo2().fordblks < bytes) {
      fail(message, "freed memory went back to the system");
      return NULL;
    }
  }
#endif
  if (has(m, "last-words")) {
    for (int i = 0; i < 1000; i++) fputs("a warning\n", stderr);
    fputs("these are its last words\n", stderr);
    abort();
  }
  return m;
}

void bs_free_error_msg(char *message) { free(message); }

int bs_param_unc_num(const model *m) { return 2; }

/* complex z; complex_vector[2] v; array[2] tuple(real, vector[2]) t. The k-th of these values is noise + k. */
#define STRUCTURED_NAMES "z.real,z.imag,v.1.real,v.1.imag,v.2.real,v.2.imag,t.1:1,t.1:2.1,t.1:2.2,t.2:1,t.2:2.1,t.2:2.2"
#define STRUCTURED_VALUES 12

const char *bs_param_names(const model *m, bool transformed, bool generated) {
  if (generated && has(m, "structured")) return "mu,tau,b.1.1,b.2.1,noise," STRUCTURED_NAMES;
  return generated ? "mu,tau,b.1.1,b.2.1,noise" : transformed ? "mu,tau,b.1.1,b.2.1" : "mu,tau";
}

int bs_log_density_gradient(const model *m, bool proportional, bool jacobian, const double *x, double *value, double *grad, char **message) {
  static int inside, calls;
  if (__sync_fetch_and_add(&inside, 1)) abort();
  if (++calls % 1000 == 0) {
    puts("a print statement");
    fflush(stdout);
    if (has(m, "slow")) usleep(20000);
  }
  double z = x[0] - m->centre;
  bool far = calls > 100 && fabs(z) > 40; /* where only a hopeless step size goes */
  if (far && has(m, "segfault")) *(volatile int *)0 = 1;
  while (far && has(m, "hang")) pause();
  __sync_fetch_and_sub(&inside, 1);
  if (has(m, "always-throw") || (has(m, "positive") && z < 0)) return fail(message, "Exception: mu is out of range");
  if (z < -1.5 && has(m, "bad-index")) { /* an index that is computed from a parameter */
    char text[200];
    snprintf(text, sizeof text, "Exception: vector[uni] indexing: accessing element out of range. index %.0f out of range; "
             "expecting index to be between 1 and 10 (in 'model.stan', line 12, column 4 to column 31)\n", 10 - 10 * z);
    return fail(message, text);
  }
  *value = -z * z / 2 - exp(x[1]) + (jacobian ? x[1] : 0);
  grad[0] = -z;
  grad[1] = -exp(x[1]) + jacobian;
  return 0;
}

uint64_t *bs_rng_construct(unsigned seed, char **message) {
  uint64_t *state = malloc(sizeof *state);
  *state = seed;
  return state;
}

void bs_rng_destruct(uint64_t *state) { free(state); }

int bs_param_unconstrain(const model *m, const double *values, double *x, char **message) {
  if (values[1] < 0) return fail(message, "Exception: tau is negative");
  x[0] = values[0];
  x[1] = log(values[1]);
  return 0;
}

int bs_param_constrain(const model *m, bool transformed, bool generated, const double *x, double *out, uint64_t *state, char **message) {
  if (generated && has(m, "generate-throw") && x[0] > m->centre + 2) return fail(message, "Exception: in generated quantities");
  out[0] = x[0];
  out[1] = exp(x[1]);
  if (transformed) {
    out[2] = x[0];
    out[3] = 2 * x[0];
  }
  if (generated) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    out[4] = (*state >> 11) * 0x1p-53;
    if (has(m, "structured"))
      for (int k = 1; k <= STRUCTURED_VALUES; k++) out[4 + k] = out[4] + k;
  }
  return 0;
}
