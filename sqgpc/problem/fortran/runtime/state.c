/* The code's state: its variables and what it has allocated. Saving it, and putting it back. */
#include "runtime.h"

#include <link.h>
#include <math.h>

#define SEARCHED_FREES 1000 /* A habit shows early, and each search reads all the variables. */

static int find_variables(struct dl_phdr_info *library, size_t size, void *argument) {
    Code *code = argument;
    char *inside = code->variables, *start = NULL, *end = NULL, *protected_end = NULL;
    for (int i = 0; i < library->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &library->dlpi_phdr[i];
        char *first = (char *)library->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_GNU_RELRO)
            protected_end = first + segment->p_memsz;
        if (segment->p_type == PT_LOAD && first <= inside && inside < first + segment->p_memsz)
            start = first, end = first + segment->p_memsz;
    }
    if (!start)
        return 0;
    code->base = (char *)library->dlpi_addr;
    code->variables = protected_end > start ? protected_end : start;
    code->variables_size = end - code->variables;
    return 1;
}

uint64_t mark_of(const Code *code) {
    uint64_t mark = code->untracked_changes;
    for (const Unit *unit = code->units; unit; unit = unit->next)
        mark += unit->serial * unit->serial * 0x9e3779b97f4a7c15;
    for (const Block *block = code->blocks; block; block = block->next)
        mark += block->serial * block->serial * 0x9e3779b97f4a7c15;
    return mark;
}

/* For want of memory it is left empty, and `load` refuses it. */
void save(Code *code, Snapshot *snapshot) {
    size_t size = code->variables_size;
    for (Block *block = code->blocks; block; block = block->next)
        size += block->size;
    if (!snapshot->bytes || size != snapshot->size) {
        free(snapshot->bytes);
        if (!(snapshot->bytes = malloc(size)))
            return;
    }
    snapshot->size = size, snapshot->mark = mark_of(code);
    char *next = mempcpy(snapshot->bytes, code->variables, code->variables_size);
    for (Block *block = code->blocks; block; block = block->next)
        next = mempcpy(next, block->start, block->size);
}

bool load(Code *code, const Snapshot *snapshot) {
    if (!snapshot->bytes || snapshot->mark != mark_of(code))
        return false;
    memcpy(code->variables, snapshot->bytes, code->variables_size);
    const char *next = snapshot->bytes + code->variables_size;
    for (Block *block = code->blocks; block; next += block->size, block = block->next)
        memcpy(block->start, next, block->size);
    code->omega = NAN, code->cycle.streak = 0;
    return true;
}

bool has_state(const Code *code, const Snapshot *snapshot) {
    if (!snapshot->bytes || snapshot->mark != mark_of(code))
        return false;
    const char *next = snapshot->bytes + code->variables_size;
    for (Block *block = code->blocks; block; next += block->size, block = block->next)
        if (memcmp(block->start, next, block->size))
            return false;
    return !memcmp(code->variables, snapshot->bytes, code->variables_size);
}

static void release_holdings(Code *code) {
    sqgpc_close_units(code);
    while (code->blocks) {
        Block *block = code->blocks;
        code->blocks = block->next;
        free(block->start);
        free(block);
    }
}

void reset(Code *code) {
    release_holdings(code);
    code->fresh.mark = code->untracked_changes += 1; /* No other snapshot fits any more. */
    load(code, &code->fresh);
    code->shared.uf_calls = code->shared.ug_calls = code->shared.period = 0;
    code->foreign_frees = code->rand_flag = code->heeds_omeg = 0;
}

/* `slot` is the variable of entry.c, which also tells the library's segment from all others. */
PUBLIC Code *sqgpc_adopt(Code **slot) {
    Code *code = *slot = calloc(1, sizeof(Code));
    if (!code)
        return NULL;
    pthread_mutex_init(&code->lock, NULL);
    code->variables = (char *)slot, code->omega = NAN;
    dl_iterate_phdr(find_variables, code);
    save(code, &code->fresh);
    catch_signals();
    return code->fresh.bytes ? code : NULL;
}

PUBLIC void sqgpc_reset(Code *code) {
    catch_signals(); /* Someone may have taken them since. */
    reset(code);
}

PUBLIC void sqgpc_release(Code *code) {
    release_holdings(code);
    release_fenced(&code->x);
    release_fenced(&code->g);
    free(code->fresh.bytes);
    free(code->before_draw.bytes);
    free(code->cycle.state.bytes);
    free(code);
}

PUBLIC Snapshot *sqgpc_save(Code *code) {
    Snapshot *snapshot = calloc(1, sizeof(Snapshot));
    if (snapshot)
        save(code, snapshot);
    code->omega = NAN; /* As after loading it. */
    return snapshot;
}

PUBLIC bool sqgpc_load(Code *code, Snapshot *snapshot) { return snapshot && load(code, snapshot); }

PUBLIC bool sqgpc_has_state(Code *code, Snapshot *snapshot) {
    return snapshot && has_state(code, snapshot);
}

PUBLIC void sqgpc_discard(Snapshot *snapshot) {
    if (snapshot)
        free(snapshot->bytes);
    free(snapshot);
}

static void *tracked(void *start, size_t size) {
    Block *block = start && current ? malloc(sizeof(Block)) : NULL;
    if (block) {
        *block = (Block){current->code->blocks, start, size, ++current->code->serials};
        current->code->blocks = block;
    }
    return start;
}

static void untrack(void *start) {
    if (!start || !current)
        return;
    Code *code = current->code;
    for (Block **place = &code->blocks; *place; place = &(*place)->next)
        if ((*place)->start == start) {
            Block *block = *place;
            *place = block->next;
            free(block);
            return;
        }
    /* libgfortran allocated it. If a variable holds it, older snapshots now point at nothing. */
    if (code->foreign_frees < SEARCHED_FREES) {
        bool is_held = memmem(code->variables, code->variables_size, &start, sizeof start);
        code->untracked_changes += is_held;
        code->foreign_frees = is_held ? 0 : code->foreign_frees + 1;
    }
}

PUBLIC void *__wrap_malloc(size_t size) { return tracked(calloc(1, size), size); }

PUBLIC void *__wrap_calloc(size_t count, size_t size) {
    return tracked(calloc(count, size), count * size);
}

PUBLIC void *__wrap_realloc(void *start, size_t size) {
    untrack(start);
    return tracked(realloc(start, size), size);
}

PUBLIC void __wrap_free(void *start) {
    untrack(start);
    free(start);
}
