/* Device memory: a range of addresses that the host cannot touch, and that starts as NaN. Of a
 * large allocation only the beginning does, which saves the time of touching it all. */
#include "inside.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define MEBIBYTE ((size_t)1 << 20)

enum { PAGE = 4096, MAX_ALLOCATIONS = 1 << 16 };

/* In the order of their addresses, which are not used again until all are free. */
static struct allocation {
    size_t start, bytes;
    bool live;
} allocations[MAX_ALLOCATIONS];
static size_t count, live, used, top;
static int depth;
char *device_base;

static void protect(void)
{
    if (top && mprotect(device_base, top, depth ? PROT_READ | PROT_WRITE : PROT_NONE) != 0) abort();
}

void device_open(void)
{
    if (depth++ == 0) protect();
}

void device_close(void)
{
    if (--depth == 0) protect();
}

size_t device_bytes_free(void) { return simulator.memory > used ? simulator.memory - used : 0; }

void *device_allocate(size_t bytes)
{
    if (!device_base)
        device_base =
            mmap(NULL, DEVICE_SPAN, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (device_base == MAP_FAILED || count == MAX_ALLOCATIONS) abort();
    if (bytes > device_bytes_free() || bytes + PAGE > DEVICE_SPAN - top) return NULL;
    char *memory = device_base + top;
    allocations[count++] = (struct allocation){top, bytes, true};
    top += (bytes / PAGE + 2) * PAGE;
    used += bytes;
    if (used > simulator.counts.peak_memory) simulator.counts.peak_memory = used;
    live++;
    device_open();
    if (!simulator.hollow) memset(memory, 0xff, bytes < 4 * MEBIBYTE ? bytes : MEBIBYTE / 8);
    device_close();
    return memory;
}

bool is_device_address(const void *address)
{
    return device_base && (uintptr_t)address - (uintptr_t)device_base < DEVICE_SPAN;
}

static struct allocation *allocation_at(const void *address)
{
    static struct allocation
        *recent[256]; /* kernels ask about the same few pages again and again */
    if (!is_device_address(address) || !count) return NULL;
    const size_t offset = (size_t)((const char *)address - device_base);
    struct allocation **cached = &recent[offset / PAGE % 256];
    if (*cached && (*cached)->live && offset - (*cached)->start < (*cached)->bytes) return *cached;
    size_t low = 0, high = count;
    while (high - low > 1)
        *(allocations[(low + high) / 2].start <= offset ? &low : &high) = (low + high) / 2;
    return *cached = allocations[low].live ? &allocations[low] : NULL;
}

bool is_device_range(const void *start, size_t bytes)
{
    const struct allocation *holder = allocation_at(start);
    return holder &&
           (size_t)((const char *)start - device_base) + bytes <= holder->start + holder->bytes;
}

bool device_free(void *memory)
{
    struct allocation *freed = allocation_at(memory);
    if (!freed || device_base + freed->start != memory) return false;
    freed->live = false;
    used -= freed->bytes;
    madvise(memory, freed->bytes, MADV_DONTNEED);
    if (--live) return true;
    races_forget(top);
    count = top = 0;
    return true;
}
