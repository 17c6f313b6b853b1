/* Seeding Fortran's intrinsic generators from ω, and noticing when a code's own one repeats. */
#include "runtime.h"

#define MOST_SEEDS 64
#define SHORTEST_STREAK 256 /* Saving the state costs little beside this many calls. */

typedef struct { /* libgfortran's descriptor of a vector. */
    void *start;
    ptrdiff_t offset;
    size_t element_size;
    int32_t version;
    int8_t rank, type;
    int16_t attribute;
    ptrdiff_t span, stride, lower, upper;
} Vector;

void _gfortran_random_seed_i4(int32_t *size, Vector *put, Vector *get);
void _gfortran_srand(int32_t *);
float _gfortran_rand(int32_t *);
int32_t _gfortran_irand(int32_t *);

/* SplitMix64 (Steele, Lea and Flood, 2014). */
static uint32_t next_seed(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return (z ^ z >> 31) >> 32;
}

void seed_intrinsics(double omega) {
    int32_t count, seeds[MOST_SEEDS];
    uint64_t state;
    memcpy(&state, &omega, sizeof state);
    _gfortran_random_seed_i4(&count, NULL, NULL);
    for (int i = 0; i < count; i++)
        seeds[i] = next_seed(&state);
    Vector put = {seeds, -1, sizeof *seeds, 0, 1, 1, 0, sizeof *seeds, 1, 1, count};
    _gfortran_random_seed_i4(NULL, &put, NULL);
    int32_t seed = 1 + next_seed(&state) % (INT32_MAX - 1);
    _gfortran_srand(&seed);
}

/* Without arguments it would seed from the system, and no run would repeat. */
PUBLIC void __wrap__gfortran_random_seed_i4(int32_t *size, Vector *put, Vector *get) {
    if (size || put || get)
        _gfortran_random_seed_i4(size, put, get);
}

PUBLIC void __wrap__gfortran_random_init(void) {}

/* gfortran seeds anew at each RAN(ISEED), and gives one number for ever; older compilers went on. */
static int32_t new_seed_or_zero(const int32_t *flag) {
    if (!flag || !*flag || *flag == current->code->rand_flag)
        return 0;
    return current->code->rand_flag = *flag;
}

PUBLIC float __wrap__gfortran_rand(int32_t *flag) {
    return _gfortran_rand(&(int32_t){new_seed_or_zero(flag)});
}

PUBLIC int32_t __wrap__gfortran_irand(int32_t *flag) {
    return _gfortran_irand(&(int32_t){new_seed_or_zero(flag)});
}

static bool is_back(Code *code) {
    Cycle *cycle = &code->cycle;
    const char *then = cycle->state.bytes, *now = code->variables;
    if (!then || then[cycle->differs_at] != now[cycle->differs_at]) /* As a rule. */
        return false;
    for (size_t i = 0; i < code->variables_size; i++)
        if (then[i] != now[i]) {
            cycle->differs_at = i;
            return false;
        }
    return has_state(code, &cycle->state);
}

/* Brent's search for a cycle in the code's state, over calls at one point. */
void watch_for_cycle(Code *code, double value) {
    Cycle *cycle = &code->cycle;
    if (++cycle->streak < SHORTEST_STREAK || code->shared.period)
        return;
    if (cycle->streak > SHORTEST_STREAK) {
        if (value != cycle->value)
            cycle->varied = true;
        else if (cycle->varied && is_back(code))
            code->shared.period = cycle->streak - cycle->saved_at;
    }
    if (!(cycle->streak & (cycle->streak - 1))) {
        save(code, &cycle->state);
        cycle->saved_at = cycle->streak, cycle->value = value, cycle->varied = false;
    }
}
