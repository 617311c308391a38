/* Checks every access of a kernel, which is compiled with -fsanitize=thread against the hooks
 * below.
 *
 * Time advances at each barrier. Two accesses to a word race if they are from different threads,
 * are not both reads or both atomics, and no barrier lies between them. No barrier lies between the
 * blocks of a launch, but one block can hand over to another: after a barrier, a thread passes a
 * fence and increments a counter; later a thread of the other block increments it and passes a
 * fence, before a barrier.
 *
 * Accesses from different streams race unless the later stream has waited for the earlier one. */
#include "as_c.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { WORD = 4, SEVERAL = 0xffff };

struct history {
    uint32_t time[3]; /* of the last access of each kind */
    uint16_t thread[3];
    uint8_t stream[3];
};

// NOLINTBEGIN(bugprone-reserved-identifier): the linker and the compiler choose these names
extern char __start_simulated_shared[], __stop_simulated_shared[];
double dynamic_shared[MAX_SHARED_BYTES / sizeof(double)];

static struct history *device_history, fixed_history[1 << 16],
    dynamic_history[MAX_SHARED_BYTES / WORD];
static uint32_t now, block_began, launch_began;
static size_t dynamic_bytes;
static int64_t accesses;
static int own_stream;
static const uint32_t *streams_ordered;

/* A clock has, for each block in the order of running, the time before which its accesses have been
 * handed over. A counter's clock holds all that was handed to it. */
static struct counter {
    const unsigned *word;
    uint32_t *clock;
    struct counter *next;
} *counters, *incremented, *acquired;
static uint32_t *beginnings, *own_clock;
static unsigned block_count, blocks_begun;
static unsigned fenced_thread = SEVERAL, incrementing_thread;

static uint32_t *new_clock(void)
{
    uint32_t *clock = calloc(block_count, sizeof *clock);
    if (!clock) abort();
    return clock;
}

static void merge(uint32_t *to, const uint32_t *from)
{
    for (unsigned b = 0; b < blocks_begun; b++)
        if (from[b] > to[b]) to[b] = from[b];
}

/* Whether what an earlier block did at that time has been handed over to this one. */
static bool is_handed_over(uint32_t time)
{
    if (!own_clock) return false;
    unsigned low = 0, high = blocks_begun;
    while (high - low > 1)
        *(beginnings[(low + high) / 2] <= time ? &low : &high) = (low + high) / 2;
    return time < own_clock[low];
}

void races_forget(size_t device_bytes)
{
    if (device_history)
        madvise(device_history, device_bytes / WORD * sizeof *device_history, MADV_DONTNEED);
}

uint32_t races_time(void) { return now; }

void races_start_work(int stream, const uint32_t *ordered)
{
    if (!device_history)
        device_history =
            mmap(NULL, DEVICE_SPAN / WORD * sizeof *device_history, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (device_history == MAP_FAILED) abort();
    own_stream = stream;
    streams_ordered = ordered;
    now++;
}

void races_start_launch(size_t shared_bytes, unsigned blocks)
{
    dynamic_bytes = shared_bytes;
    launch_began = ++now;
    while (counters) {
        struct counter *old = counters;
        counters = old->next;
        free(old->clock);
        free(old);
    }
    block_count = blocks;
    blocks_begun = 0;
    free(beginnings);
    beginnings = new_clock();
}

void races_start_block(void)
{
    beginnings[blocks_begun++] = block_began = ++now;
    accesses = 0;
    free(own_clock);
    own_clock = NULL;
    memset(dynamic_shared, 0xff, dynamic_bytes);
    memset(__start_simulated_shared, 0xff,
           (uintptr_t)__stop_simulated_shared - (uintptr_t)__start_simulated_shared);
}

int64_t races_accesses(void) { return accesses; }

void races_pass_fence(void)
{
    fenced_thread = current_thread;
    if (incremented && incrementing_thread == current_thread) acquired = incremented;
}

void races_pass_barrier(void)
{
    if (acquired && !own_clock) own_clock = new_clock();
    if (acquired) merge(own_clock, acquired->clock);
    incremented = acquired = NULL;
    fenced_thread = SEVERAL;
    now++;
}

/* Whether the last access of that kind is from work that a card could still be running. */
static bool is_concurrent(const struct history *word, enum access access)
{
    return word->stream[access] != own_stream &&
           word->time[access] > streams_ordered[word->stream[access]];
}

static bool races_with_stream(const struct history *word, enum access access)
{
    return is_concurrent(word, WRITE) || is_concurrent(word, ATOMIC) ||
           (access != READ && is_concurrent(word, READ));
}

void races_check_range(const void *start, size_t bytes, enum access access)
{
    struct history *words = &device_history[((const char *)start - device_base) / WORD];
    for (struct history *word = words; word < words + bytes / WORD; word++) {
        if (races_with_stream(word, access)) refuse("a race between streams in a copy or product");
        if (is_concurrent(word, access)) continue;
        word->stream[access] = (uint8_t)own_stream;
        word->time[access] = now;
    }
}

static void note(struct history *word, enum access access, bool global)
{
    if (global && races_with_stream(word, access)) kernel_abort("a race between streams");
    for (enum access earlier = READ; earlier <= ATOMIC; earlier++) {
        const uint32_t then = word->time[earlier];
        if (then < launch_began) continue;
        const bool other_block = global && then < block_began;
        if (!other_block && (then != now || word->thread[earlier] == current_thread)) continue;
        if (earlier == access && access != WRITE) continue;
        if (!other_block || !is_handed_over(then))
            kernel_abort(other_block ? "a race between blocks" : "a race between threads");
    }
    /* A read by an earlier block or another stream stays on record, since any later write would
     * race with it. */
    if (global && is_concurrent(word, access)) return;
    const uint32_t last = word->time[access];
    if (global && last >= launch_began && last < block_began && !is_handed_over(last)) return;
    const bool joined = word->time[access] == now && word->thread[access] != current_thread;
    word->thread[access] = joined ? SEVERAL : (uint16_t)current_thread;
    word->stream[access] = (uint8_t)own_stream;
    word->time[access] = now;
}

/* An access is on record under its first word alone. */
void races_check(const void *address, size_t bytes, enum access access)
{
    if (is_private(address)) return;
    accesses++;
    const uintptr_t at = (uintptr_t)address, dynamic = at - (uintptr_t)dynamic_shared;
    if (is_device_range(address, bytes)) simulator.counts.device_bytes += (int64_t)bytes;
    if (is_device_range(address, bytes))
        note(&device_history[(at - (uintptr_t)device_base) / WORD], access, true);
    else if (dynamic < dynamic_bytes && dynamic + bytes <= dynamic_bytes)
        note(&dynamic_history[dynamic / WORD], access, false);
    else if (at >= (uintptr_t)__start_simulated_shared &&
             at + bytes <= (uintptr_t)__stop_simulated_shared)
        note(&fixed_history[(at - (uintptr_t)__start_simulated_shared) / WORD], access, false);
    else
        kernel_abort(is_device_address(address) ? "an access outside every allocation"
                                                : "an access to host memory");
}

#define HOOKS(bytes)                                                              \
    void __tsan_read##bytes(void *address) { races_check(address, bytes, READ); } \
    void __tsan_write##bytes(void *address) { races_check(address, bytes, WRITE); }
HOOKS(1)
HOOKS(4)
HOOKS(8)
HOOKS(16)
void __tsan_read_range(void *address, size_t bytes) { races_check(address, bytes, READ); }
void __tsan_write_range(void *address, size_t bytes) { races_check(address, bytes, WRITE); }
void __tsan_init(void) {}
// NOLINTEND(bugprone-reserved-identifier)

unsigned atomic_add_32(unsigned *word, unsigned value)
{
    races_check(word, sizeof *word, ATOMIC);
    if (!is_device_address(word)) banks_note_atomic(word);
    return (*word += value) - value;
}

unsigned long long atomic_add_64(unsigned long long *word, unsigned long long value)
{
    races_check(word, sizeof *word, ATOMIC);
    return (*word += value) - value;
}

static struct counter *counter_at(const unsigned *word)
{
    for (struct counter *counter = counters; counter; counter = counter->next)
        if (counter->word == word) return counter;
    struct counter *counter = malloc(sizeof *counter);
    if (!counter) abort();
    *counter = (struct counter){word, new_clock(), counters};
    return counters = counter;
}

unsigned atomic_increment(unsigned *word, unsigned last)
{
    races_check(word, sizeof *word, ATOMIC);
    incremented = counter_at(word);
    incrementing_thread = current_thread;
    if (fenced_thread == current_thread) {
        if (own_clock) merge(incremented->clock, own_clock);
        incremented->clock[blocks_begun - 1] = now;
    }
    const unsigned old = *word;
    *word = old >= last ? 0 : old + 1;
    return old;
}
