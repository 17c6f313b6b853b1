/* Fortran's input and output: names as DOS found them, errors as failures, and the open units.

   The structs are the heads of the argument blocks of libgfortran.so.5. */
#include "runtime.h"

#include <strings.h>

enum { OUTCOME = 3, HAS_IOSTAT = 1 << 5, HAS_IOMSG = 1 << 6, HAS_STATUS = 1 << 9 };
enum { OPENS_FILE = 1 << 8, INQUIRES_FILE = 1 << 14 };
enum { INTERNAL = -1, WIDE_INTERNAL = -2, STANDARD_ERROR = 0, KEYBOARD = 5, SCREEN = 6 };

typedef struct {
    int32_t flags, unit;
    const char *source;
    int32_t line;
    size_t iomsg_length;
    char *iomsg;
    int32_t *iostat;
} Statement;

typedef struct {
    Statement common;
    int64_t record_length;
    size_t file_length;
    const char *file, *status;
    size_t status_length;
} Open;

typedef struct {
    Statement common;
    void *answers[7];
    const char *file;
    size_t file_length;
} Inquire;

void _gfortran_st_open(Open *), _gfortran_st_inquire(Inquire *), _gfortran_st_close(Statement *);
void _gfortran_st_read(Statement *), _gfortran_st_read_done(void *);
void _gfortran_st_write(Statement *), _gfortran_st_write_done(void *);
void _gfortran_flush_i4(int32_t *);

static bool is_internal(int32_t number) { return number == INTERNAL || number == WIDE_INTERNAL; }

static Unit **place_of(Code *code, int32_t number) {
    Unit **place = &code->units;
    while (*place && (*place)->number != number)
        place = &(*place)->next;
    return place;
}

static Unit *used(int32_t number, bool moves) {
    Code *code = current->code;
    Unit **place = place_of(code, number);
    if (!*place) {
        if (!(*place = calloc(1, sizeof(Unit))))
            fail("found no memory for a unit");
        (*place)->number = number;
    }
    if (moves)
        (*place)->serial = ++code->serials;
    return *place;
}

static void forget(Unit **place) {
    Unit *unit = *place;
    *place = unit->next;
    free(unit->path);
    free(unit);
}

/* With an IOSTAT, the library reports an error in place of ending the process. */
static void ask_for_status(Statement *statement) {
    if (statement->flags & HAS_IOSTAT)
        return;
    statement->iostat = &current->iostat;
    if (!(statement->flags & HAS_IOMSG))
        statement->iomsg = current->iomsg, statement->iomsg_length = sizeof current->iomsg;
    statement->flags |= HAS_IOSTAT | HAS_IOMSG;
}

static void check(const Statement *statement, const char *verb) {
    int outcome = statement->flags & OUTCOME; /* 1 to 3; the next bits say ERR=, END= and EOR=. */
    if (!outcome || statement->iostat != &current->iostat || statement->flags & (2 << outcome))
        return;
    Unit *unit = *place_of(current->code, statement->unit);
    current->code->file_failed = true;
    strcpy(current->code->shared.failed_file, unit && unit->path ? unit->path : "");
    int length = statement->iomsg_length;
    while (length && statement->iomsg[length - 1] == ' ')
        length--;
    if (!unit && statement->unit < 0) /* The library gives a string a number of its own. */
        fail("could not %s a string: %.*s", verb, length, statement->iomsg);
    fail("could not %s unit %d: %.*s", verb, statement->unit, length, statement->iomsg);
}

static void find(const char **name, size_t *length, bool must_be_new, char *path) {
    if (current->code->shared.find_file(*name, *length, must_be_new, path) != OK)
        fail("could not look for a file");
    *name = path, *length = strlen(path);
}

PUBLIC void __wrap__gfortran_st_open(Open *open) {
    char path[LONGEST_PATH] = "";
    bool has_status = open->common.flags & HAS_STATUS && open->status_length >= 3;
    bool must_be_new = has_status && !strncasecmp(open->status, "new", 3);
    if (open->common.flags & OPENS_FILE)
        find(&open->file, &open->file_length, must_be_new, path);
    ask_for_status(&open->common);
    _gfortran_st_open(open);
    check(&open->common, "open");
    if (!(open->common.flags & OUTCOME)) {
        Unit *unit = used(open->common.unit, true);
        free(unit->path);
        unit->path = strdup(path);
    }
}

PUBLIC void __wrap__gfortran_st_inquire(Inquire *inquire) {
    char path[LONGEST_PATH];
    if (inquire->common.flags & INQUIRES_FILE)
        find(&inquire->file, &inquire->file_length, false, path);
    _gfortran_st_inquire(inquire);
}

PUBLIC void __wrap__gfortran_st_close(Statement *statement) {
    ask_for_status(statement);
    _gfortran_st_close(statement);
    check(statement, "close");
    Unit **place = place_of(current->code, statement->unit);
    if (*place)
        forget(place);
}

#define POSITIONING(name) \
    void _gfortran_st_##name(Statement *); \
    PUBLIC void __wrap__gfortran_st_##name(Statement *statement) { \
        ask_for_status(statement); \
        _gfortran_st_##name(statement); \
        check(statement, #name); \
        used(statement->unit, true); \
    }

POSITIONING(rewind)
POSITIONING(backspace)
POSITIONING(endfile)

static void begin_transfer(Statement *statement, void (*finish)(void *)) {
    for (int i = 0; i < current->transfer_count; i++) /* The library would wait for ever. */
        if (((Statement *)current->transfers[i].statement)->unit == statement->unit)
            if (!is_internal(statement->unit))
                fail("used unit %d within a READ or WRITE of that unit", statement->unit);
    if (current->transfer_count == MOST_TRANSFERS)
        fail("nested too many READ and WRITE statements");
    ask_for_status(statement);
    current->transfers[current->transfer_count].statement = statement;
    current->transfers[current->transfer_count++].finish = finish;
}

static void finish_transfer(void) {
    int last = --current->transfer_count;
    current->transfers[last].finish(current->transfers[last].statement);
}

/* A statement that is left unfinished keeps its unit locked. */
void finish_transfers(void) {
    while (current->transfer_count)
        finish_transfer();
}

PUBLIC void __wrap__gfortran_st_read(Statement *statement) {
    if (!is_internal(statement->unit))
        used(statement->unit, true);
    begin_transfer(statement, _gfortran_st_read_done);
    _gfortran_st_read(statement);
}

PUBLIC void __wrap__gfortran_st_write(Statement *statement) {
    if (!is_internal(statement->unit))
        used(statement->unit, false)->written = current->code->has_written = true;
    begin_transfer(statement, _gfortran_st_write_done);
    _gfortran_st_write(statement);
}

PUBLIC void __wrap__gfortran_st_read_done(Statement *statement) {
    finish_transfer();
    check(statement, "read");
}

PUBLIC void __wrap__gfortran_st_write_done(Statement *statement) {
    finish_transfer();
    check(statement, "write to");
}

/* Else what is printed would come out at exit, when standard output is no longer diverted. */
void flush_units(Code *code) {
    for (Unit *unit = code->units; unit; unit = unit->next)
        if (unit->written) {
            _gfortran_flush_i4(&unit->number);
            unit->written = false;
        }
    code->has_written = false;
}

void sqgpc_close_units(Code *code) {
    flush_units(code);
    while (code->units) {
        int32_t number = code->units->number, ignored;
        bool is_standard = number == STANDARD_ERROR || number == KEYBOARD || number == SCREEN;
        struct {
            Statement common;
            char rest[64];
        } close = {{.flags = HAS_IOSTAT, .unit = number, .iostat = &ignored}};
        if (!is_standard || code->units->path)
            _gfortran_st_close(&close.common);
        forget(&code->units);
    }
}
