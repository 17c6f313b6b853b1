/* One call of UF or UG. Here ω is only a label: the same label asks for the same observation. */
#include "runtime.h"

#include <math.h>

__thread Call *current;

static void set_omeg(Code *code, int64_t lomeg, int64_t momeg) {
    char *block = code->shared.omeg;
    if (code->shared.omeg_width == 2)
        ((int16_t *)block)[0] = lomeg, ((int16_t *)block)[1] = momeg;
    else if (code->shared.omeg_width == 4)
        ((int32_t *)block)[0] = lomeg, ((int32_t *)block)[1] = momeg;
    else if (code->shared.omeg_width == 8)
        ((int64_t *)block)[0] = lomeg, ((int64_t *)block)[1] = momeg;
}

static bool has_cleared_momeg(const Code *code) {
    const int64_t zero = 0, width = code->shared.omeg_width;
    return width && !memcmp(code->shared.omeg + width, &zero, width);
}

/* Whether `to` held them already. Beside a fence, the masked moves of memcpy are very slow. */
static bool place(volatile double *to, const volatile double *from, int64_t n) {
    bool is_same = true;
    for (int64_t i = 0; i < n; i++) {
        double number = from ? from[i] : 0.0;
        is_same &= to[i] == number;
        to[i] = number;
    }
    return is_same;
}

static double uf(Code *code, const double *x, int64_t n, double omega, bool repeats) {
    double *point = fenced(&code->x, n);
    if (!place(point, x, n) || repeats)
        code->cycle.streak = 0;
    set_omeg(code, code->shared.same_observations || repeats, !repeats);
    if (code->shared.is_seeded)
        seed_intrinsics(omega);
    double value = code->shared.uf(&n, point);
    code->shared.uf_calls++;
    if (!code->heeds_omeg && !repeats && has_cleared_momeg(code))
        code->heeds_omeg = true;
    return value;
}

static double value(Code *code, const double *x, int64_t n, double omega) {
    bool repeats = omega == code->omega;
    /* Code that does not hold its observation itself is put back to where it drew it. */
    if (code->shared.same_observations && !code->heeds_omeg && !isnan(omega)) {
        if (!code->shared.uf_calls) { /* The first call reads data, and may seed: not that again. */
            double first = uf(code, x, n, omega, false);
            if (code->heeds_omeg) {
                code->omega = omega;
                return first;
            }
        }
        if (!repeats)
            save(code, &code->before_draw);
        else if (load(code, &code->before_draw))
            repeats = false;
    }
    double result = uf(code, x, n, omega, repeats);
    code->omega = omega;
    if (!code->shared.is_seeded)
        watch_for_cycle(code, result);
    return result;
}

static void gradient(Code *code, const double *x, int64_t n, double omega, double *out) {
    double *point = fenced(&code->x, n), *slopes = fenced(&code->g, n);
    int64_t size = n;
    place(point, x, n);
    place(slopes, NULL, n);
    /* UG always draws, perhaps over the observation that UF holds. */
    code->omega = NAN;
    code->cycle.streak = 0;
    set_omeg(code, 0, 1);
    if (code->shared.is_seeded)
        seed_intrinsics(omega);
    code->shared.ug(&size, point, slopes);
    code->shared.ug_calls++;
    place(out, slopes, n);
}

PUBLIC int64_t sqgpc_call(
    Code *code, int of_ug, const double *x, int64_t n, const double *w, int64_t k, double *out
) {
    Call call;
    int64_t status;
    call.code = code, call.size = n, call.transfer_count = 0, call.is_failing = false;
    guard_thread();
    pthread_mutex_lock(&code->lock);
    if (!sigsetjmp(call.way_out, 0)) {
        current = &call;
        if (of_ug)
            gradient(code, x, n, k ? *w : NAN, out);
        else
            *out = value(code, x, n, k ? *w : NAN);
        current = NULL;
        status = OK;
    } else {
        current = NULL;
        code->omega = NAN;
        if (code->file_failed && !code->shared.uf_calls && !code->shared.ug_calls)
            reset(code); /* Its data are half read, and the user may mend them and try again. */
        code->file_failed = false;
        status = RAISED;
    }
    if (code->has_written)
        flush_units(code);
    pthread_mutex_unlock(&code->lock);
    return status;
}
