/* Turning whatever would end the process, a STOP or a crash, into the failure of one call. */
#include "runtime.h"

#include <signal.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <unwind.h>

#define FENCE_BYTES (1 << 20)
#define SIGNAL_STACK_BYTES (1 << 18)

static const int CRASHES[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
static struct sigaction former[NSIG];
static __thread bool has_signal_stack, hears_exit;

/* glibc runs these first of all on `exit`, while nothing has been taken down yet. */
extern int __cxa_thread_atexit_impl(void (*)(void *), void *, void *) __attribute__((weak));
extern void *__dso_handle;

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *frame, void *argument) {
    Code *code = argument;
    int has_faulted; /* Otherwise the address is that after a call, perhaps on the next line. */
    char *address = (char *)_Unwind_GetIPInfo(frame, &has_faulted);
    if (code->base <= address && address < code->variables)
        code->shared.frames[code->shared.frame_count++] = address - code->base - !has_faulted;
    return code->shared.frame_count < MOST_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void fail(const char *format, ...) {
    Shared *shared = &current->code->shared;
    if (!current->is_failing) { /* Else the clearing up below has crashed too. */
        current->is_failing = true;
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(shared->failure, sizeof shared->failure, format, arguments);
        va_end(arguments);
        if (!current->code->file_failed)
            *shared->failed_file = 0;
        shared->frame_count = 0;
        _Unwind_Backtrace(note_frame, current->code);
    }
    finish_transfers();
    siglongjmp(current->way_out, 1);
}

/* Room for `count` numbers, such that touching the next one faults. */
double *fenced(Fenced *buffer, int64_t count) {
    size_t bytes = count * sizeof(double);
    if (!buffer->mapping || bytes > buffer->size) {
        release_fenced(buffer);
        size_t size = (bytes / FENCE_BYTES + 1) * FENCE_BYTES;
        char *mapping = mmap(0, size + FENCE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (mapping == MAP_FAILED || mprotect(mapping, size, PROT_READ | PROT_WRITE))
            fail("found no memory for its arguments");
        *buffer = (Fenced){mapping, mapping + size, size};
    }
    return (double *)buffer->end - count;
}

void release_fenced(Fenced *buffer) {
    if (buffer->mapping)
        munmap(buffer->mapping, buffer->size + FENCE_BYTES);
    buffer->mapping = NULL;
}

static void fail_if_past(const Fenced *buffer, char name, const char *address) {
    if (buffer->mapping && address >= buffer->end && address < buffer->end + FENCE_BYTES) {
        long size = current->size, index = size + 1 + (address - buffer->end) / sizeof(double);
        fail("used %c(%ld), but N is %ld, the size of the initial point", name, index, size);
    }
}

static void on_crash(int number, siginfo_t *details, void *context) {
    if (!current) { /* None of ours: it happens again, to whoever had the signal before. */
        sigaction(number, &former[number], NULL);
        former[number] = (struct sigaction){.sa_handler = SIG_DFL};
        if (details->si_code <= 0)
            raise(number);
        return;
    }
    if (number == SIGFPE)
        fail("divided an integer by zero");
    if (number != SIGSEGV && number != SIGBUS)
        fail("crashed: %s", strsignal(number));
    fail_if_past(&current->code->x, 'X', details->si_addr);
    fail_if_past(&current->code->g, 'G', details->si_addr);
    fail("crashed with a segmentation fault, as from an index out of range or a wrong argument");
}

void catch_signals(void) {
    struct sigaction found, ours = {.sa_sigaction = on_crash};
    ours.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER; /* No mask to restore after the jump. */
    for (size_t i = 0; i < sizeof CRASHES / sizeof *CRASHES; i++)
        if (!sigaction(CRASHES[i], &ours, &found) && found.sa_sigaction != on_crash)
            former[CRASHES[i]] = found;
}

static void on_leaving(void *unused) {
    hears_exit = false;
    if (current)
        fail("was ended by Fortran's library, which printed why");
}

void guard_thread(void) {
    if (!has_signal_stack) { /* For a crash that has used up the thread's own. */
        stack_t found, ours = {.ss_size = SIGNAL_STACK_BYTES};
        if (!sigaltstack(NULL, &found) && found.ss_flags & SS_DISABLE)
            if ((ours.ss_sp = malloc(SIGNAL_STACK_BYTES)))
                sigaltstack(&ours, NULL);
        has_signal_stack = true;
    }
    if (!hears_exit && __cxa_thread_atexit_impl)
        hears_exit = !__cxa_thread_atexit_impl(on_leaving, NULL, &__dso_handle);
}

#define ENDING(name, words) \
    PUBLIC void __wrap__gfortran_##name##_string(const char *text, size_t length) { \
        if (!length) \
            fail("reached " words); \
        fail("reached " words " '%.*s'", (int)length, text); \
    } \
    PUBLIC void __wrap__gfortran_##name##_numeric(int number) { \
        fail("reached " words " %d", number); \
    }

ENDING(stop, "STOP")
ENDING(error_stop, "ERROR STOP")
ENDING(pause, "PAUSE")

PUBLIC void __wrap__gfortran_exit_i4(void) { fail("called EXIT"); }

PUBLIC void __wrap__gfortran_abort(void) { fail("called ABORT"); }

PUBLIC void __wrap__gfortran_runtime_error_at(const char *where, const char *format, ...) {
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fail("failed: %s", text);
}

PUBLIC void __wrap__gfortran_os_error_at(const char *where, const char *format, ...)
    __attribute__((alias("__wrap__gfortran_runtime_error_at")));
