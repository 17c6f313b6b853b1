/* Linked into each user's library: the two functions whose addresses the solver's loop calls. */
#include <stdint.h>

void *sqgpc_code;
int64_t sqgpc_call(void *, int, const double *, int64_t, const double *, int64_t, double *);

int64_t sqgpc_uf(const double *x, int64_t n, const double *w, int64_t k, double *out, int64_t m) {
    return sqgpc_call(sqgpc_code, 0, x, n, w, k, out);
}

int64_t sqgpc_ug(const double *x, int64_t n, const double *w, int64_t k, double *out, int64_t m) {
    return sqgpc_call(sqgpc_code, 1, x, n, w, k, out);
}
