/* What stands between the solver and a user's Fortran. One copy serves a whole process.

   The user's library holds nothing of ours but entry.c, so its writable segment is exactly the
   code's own variables. It is linked with --wrap for each __wrap_ function that is defined here. */
#define _GNU_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PUBLIC __attribute__((visibility("default")))
#define MOST_FRAMES 32
#define MOST_TRANSFERS 16
#define LONGEST_PATH 4096

enum { OK, RAISED }; /* As in native/status.py. */

typedef struct Unit {
    struct Unit *next;
    int32_t number;
    uint64_t serial; /* Renewed by whatever moves the place from which it reads. */
    bool written;
    char *path;
} Unit;

typedef struct Block {
    struct Block *next;
    void *start;
    size_t size;
    uint64_t serial;
} Block;

typedef struct {
    uint64_t mark; /* Of what it cannot hold: which files are open and where, which blocks exist. */
    size_t size;
    char *bytes;
} Snapshot;

typedef struct {
    char *mapping, *end; /* No page from `end` on may be touched. */
    size_t size;
} Fenced;

typedef struct {
    Snapshot state;
    int64_t streak, saved_at;
    size_t differs_at;
    double value;
    bool varied;
} Cycle;

/* The part of a Code that library.py reads and writes. Keep the two alike. */
typedef struct {
    double (*uf)(int64_t *, double *);
    void (*ug)(int64_t *, double *, double *);
    char *omeg;
    int64_t (*find_file)(const char *, int64_t, int64_t, char *);
    int64_t omeg_width, is_seeded, same_observations;
    int64_t uf_calls, ug_calls, period;
    int64_t frame_count, frames[MOST_FRAMES]; /* Of the failure, as offsets into the library. */
    char failure[512], failed_file[LONGEST_PATH];
} Shared;

typedef struct {
    Shared shared;
    pthread_mutex_t lock;
    char *base, *variables;
    size_t variables_size;
    Snapshot fresh, before_draw;
    Unit *units;
    Block *blocks;
    uint64_t serials, untracked_changes, foreign_frees;
    Fenced x, g;
    double omega; /* That of the last call of UF, or NaN. */
    bool heeds_omeg, has_written, file_failed;
    int32_t rand_flag;
    Cycle cycle;
} Code;

typedef struct {
    Code *code;
    sigjmp_buf way_out;
    int64_t size;
    struct {
        void *statement;
        void (*finish)(void *);
    } transfers[MOST_TRANSFERS]; /* READ and WRITE statements under way. */
    int transfer_count;
    bool is_failing;
    int32_t iostat;
    char iomsg[256];
} Call;

/* NULL outside the user's code. A signal handler reads it, so it must not be allocated lazily. */
extern __thread Call *current __attribute__((tls_model("initial-exec")));

/* failures.c */
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
void catch_signals(void);
void guard_thread(void);
double *fenced(Fenced *buffer, int64_t count);
void release_fenced(Fenced *buffer);

/* files.c */
void finish_transfers(void);
void flush_units(Code *code);
PUBLIC void sqgpc_close_units(Code *code);

/* generators.c */
void seed_intrinsics(double omega);
void watch_for_cycle(Code *code, double value);

/* state.c */
uint64_t mark_of(const Code *code);
void save(Code *code, Snapshot *snapshot);
bool load(Code *code, const Snapshot *snapshot);
bool has_state(const Code *code, const Snapshot *snapshot);
void reset(Code *code);
