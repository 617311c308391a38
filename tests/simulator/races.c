/* Checks every access of a kernel, which is compiled with -fsanitize=thread against the hooks
 * below.
 *
 * Time advances at each barrier. Two accesses to a word race if they are from different threads,
 * are not both reads or both atomics, and no barrier lies between them; between the blocks of a
 * launch, none ever does. */
#include "as_c.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { WORD = 4, SEVERAL = 0xffff };

struct history {
    uint32_t time[3]; /* of the last access of each kind */
    uint16_t thread[3];
};

// NOLINTBEGIN(bugprone-reserved-identifier): the linker and the compiler choose these names
extern char __start_simulated_shared[], __stop_simulated_shared[];
double dynamic_shared[MAX_SHARED_BYTES / sizeof(double)];

static struct history *device_history, fixed_history[1 << 16],
    dynamic_history[MAX_SHARED_BYTES / WORD];
static uint32_t now, block_began, launch_began;
static size_t dynamic_bytes;

void races_forget(size_t device_bytes)
{
    if (device_history)
        madvise(device_history, device_bytes / WORD * sizeof *device_history, MADV_DONTNEED);
}

void races_start_launch(size_t shared_bytes)
{
    if (!device_history)
        device_history =
            mmap(NULL, DEVICE_SPAN / WORD * sizeof *device_history, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (device_history == MAP_FAILED) abort();
    dynamic_bytes = shared_bytes;
    launch_began = ++now;
}

void races_start_block(void)
{
    block_began = ++now;
    memset(dynamic_shared, 0xff, dynamic_bytes);
    memset(__start_simulated_shared, 0xff,
           (uintptr_t)__stop_simulated_shared - (uintptr_t)__start_simulated_shared);
}

void races_pass_barrier(void) { now++; }

static void note(struct history *word, enum access access, bool global)
{
    for (enum access earlier = READ; earlier <= ATOMIC; earlier++) {
        const uint32_t then = word->time[earlier];
        if (then < launch_began) continue;
        const bool other_block = global && then < block_began;
        if (!other_block && (then != now || word->thread[earlier] == current_thread)) continue;
        if (earlier != access || access == WRITE)
            kernel_abort(other_block ? "a race between blocks" : "a race between threads");
    }
    /* A read by an earlier block stays on record, since any later write would race with it. */
    if (global && word->time[access] >= launch_began && word->time[access] < block_began) return;
    const bool joined = word->time[access] == now && word->thread[access] != current_thread;
    word->thread[access] = joined ? SEVERAL : (uint16_t)current_thread;
    word->time[access] = now;
}

/* An access is on record under its first word alone. */
void races_check(const void *address, size_t bytes, enum access access)
{
    if (is_private(address)) return;
    const uintptr_t at = (uintptr_t)address, dynamic = at - (uintptr_t)dynamic_shared;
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
    return (*word += value) - value;
}

unsigned long long atomic_add_64(unsigned long long *word, unsigned long long value)
{
    races_check(word, sizeof *word, ATOMIC);
    return (*word += value) - value;
}
