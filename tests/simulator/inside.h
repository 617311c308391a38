/* What the simulator's parts share. */
#ifndef PICROM_SIMULATOR_INSIDE_H
#define PICROM_SIMULATOR_INSIDE_H

#include "simulator.h"

/* Records the fault if it is the first. Returns false. */
bool refuse(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A pseudo-random number that depends on its arguments alone. */
uint32_t varied(uint64_t seed, uint64_t index);

/* ---- memory.c ---- */

void *device_allocate(size_t bytes);
bool device_free(void *memory);
size_t device_bytes_free(void);
bool is_device_address(const void *address);
/* Whether one allocation holds all of this. */
bool is_device_range(const void *start, size_t bytes);
/* Between these, which nest, device memory can be touched. At other times that crashes. */
void device_open(void);
void device_close(void);

/* ---- races.c ---- */

enum access { READ, WRITE, ATOMIC };

void races_start_launch(size_t shared_bytes, unsigned blocks);
void races_start_block(void);
/* The block's reads and writes so far. */
int64_t races_accesses(void);
void races_pass_fence(void);
void races_pass_barrier(void);
void races_check(const void *address, size_t bytes, enum access access);
/* The same for a copy or a product, which can only race with another stream's work. */
void races_check_range(const void *start, size_t bytes, enum access access);
/* Tells which stream the next accesses are from. For each stream, `ordered` has the time up to
 * which that stream's work is known to have ended. */
void races_start_work(int stream, const uint32_t *ordered);
uint32_t races_time(void);
void races_forget(size_t device_bytes);

extern char *device_base;
#define DEVICE_SPAN ((size_t)1 << 37)
/* The shared memory of a block, and the most that a kernel can ask for, as on an RTX 30 to 50. */
enum { USUAL_SHARED_BYTES = 48 * 1024, MAX_SHARED_BYTES = 99 * 1024 };

/* ---- banks.c ---- */

void banks_note_atomic(const unsigned *word);
/* Every lane of the current warp has run up to its next barrier or shuffle. */
void banks_end_turn(void);

/* ---- threads.c ---- */

struct kernel {
    const void *address;
    const char *name;
    void (*call)(const void *job, int64_t first_task);
    size_t job_bytes;
    unsigned max_threads;
};

const struct kernel *kernel_at(const void *address);
void kernel_run(const struct kernel *kernel, const void *job, int64_t first_task, unsigned blocks,
                unsigned threads, size_t shared_bytes);
/* From a kernel's thread: records the fault, and abandons the launch. */
_Noreturn void kernel_abort(const char *what);
/* A thread's stack, or the kernel's argument. */
bool is_private(const void *address);
extern unsigned current_thread;

/* ---- runtime.c ---- */

/* Counts a call. False if it is to fail. */
bool enter(void);
/* The same, for a call that waits for the device or allocates, which a capture does not allow. */
bool enter_blocking(const char *name);
/* The runtime's status for a call. A failure becomes the thread's last error. */
int runtime_status(bool accepted);
void *object_create(size_t bytes);
void object_destroy(void *object);

/* ---- streams.c ---- */

bool is_capturing(void);
/* Runs work on a stream, or adds it to the graph that is being captured. */
bool submit(void *stream, void (*run)(const void *arguments), const void *arguments, size_t bytes);
/* For the race check: memory that a copy or a product touches. Only a graph's is recorded, since
 * the large ones of a set-up would take long. */
void note_range(const void *start, size_t bytes, enum access access);

#endif
