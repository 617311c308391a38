/* The seam, or interface, between the algorithms and the hardware: memory, and the operations of
 * operations.h.
 *
 * The first failure stays in `failure`, and every later call does nothing. An algorithm therefore
 * reads as its formulas do, and checks `failure` only before it trusts a result. */
#ifndef PICROM_BACKEND_H
#define PICROM_BACKEND_H

#include "operations.h"
#include "picrom.h"

#include <stdarg.h>
#include <stdio.h>

struct backend;

/* Copies `count` stretches of `bytes` each. The pitches are the distances, in bytes, from the start
 * of one stretch to the start of the next. */
struct transfer_args {
    enum { TO_BACKEND, TO_HOST, WITHIN_BACKEND } direction;
    void *to;
    const void *from;
    size_t bytes, count, to_pitch, from_pitch;
};

/* Runs body(context) `times` times. The body must issue the same operations with the same
 * arguments until the recording is forgotten, so a device can replay it. */
struct repeat_args {
    void (*body)(void *context);
    void *context;
    void **recording;
    int64_t times;
    /* An optional matrix with a row for each member. The body updates each row by itself, and mixes
     * rows only in gram, pivot and sample, so the processes may divide the rows. */
    struct matrix members;
};

/* Runs two sequences of operations, which a device may run at the same time. So neither may write
 * what the other reads or writes. They may not load, take an SVD, or branch again. */
struct branch_args {
    void (*trunk)(const void *context);
    void (*side)(const void *context); /* the one of smaller launches; a device starts it first */
    const void *context;
};

/* Where a device's time goes. Starts as zeros. */
struct profile {
    int count;
    struct kernel_time {
        const char *name;
        double launches, seconds;
        double bytes; /* read and written; 0 for a kernel that moves little data */
    } kernels[48];
};

struct operations {
    void *(*allocate)(struct backend *, size_t bytes); /* zeroed; NULL on failure */
    void (*release)(struct backend *, void *memory);
    void (*forget)(struct backend *, void *recording);
    void (*finish)(struct backend *); /* waits for the work issued so far */
    void (*destroy)(struct backend *);
    /* The bytes that an SVD of this size needs beyond the back end's workspace. The function is
     * NULL on the host. */
    double (*svd_bytes)(struct backend *, int64_t rows, int64_t columns);
    void (*transfer)(struct backend *, const struct transfer_args *);
    void (*repeat)(struct backend *, const struct repeat_args *);
    void (*branch)(struct backend *, const struct branch_args *);

    void (*load)(struct backend *, const struct load_args *);
    void (*push)(struct backend *, const struct push_args *);
    void (*measure)(struct backend *, const struct measure_args *);
    /* NULL unless the back end gains by it: members then stay in its cache or its registers. */
    void (*trace)(struct backend *, const struct trace_args *);
    void (*deposit)(struct backend *, const struct deposit_args *);
    void (*solve)(struct backend *, const struct solve_args *);
    void (*gather)(struct backend *, const struct gather_args *);
    void (*linearise)(struct backend *, const struct linearise_args *);
    void (*gram)(struct backend *, const struct gram_args *);
    void (*combine)(struct backend *, const struct combine_args *);
    void (*scale)(struct backend *, const struct scale_args *);
    void (*svd)(struct backend *, const struct svd_args *);
    void (*pivot)(struct backend *, const struct pivot_args *);
    void (*project)(struct backend *, const struct project_args *);
    void (*sample)(struct backend *, const struct sample_args *);
    void (*weigh)(struct backend *, const struct weigh_args *);
    void (*retract)(struct backend *, const struct retract_args *);
    void (*choose)(struct backend *, const struct choose_args *);
    void (*stage)(struct backend *, const struct stage_args *);
    void (*reorthonormalise)(struct backend *, const struct reorthonormalise_args *);
    void (*draw)(struct backend *, const struct draw_args *);
    void (*eim_build)(struct backend *, const struct eim_build_args *);
    void (*eim_kick)(struct backend *, const struct eim_kick_args *);
    void (*evolve)(struct backend *, const struct evolve_args *);
};

/* What is known of a device before anything has run on it. Zeros for the host. */
struct card {
    uint64_t uuid[2];
    double double_rate;     /* instructions on doubles per second, at best */
    double bandwidth;       /* of its memory, in bytes per second, at best */
    double workspace_bytes; /* taken when the back end opened; not counted in own_memory */
};

/* The caller's progress callback. It travels with the back end, as a failure does. */
struct listener {
    picrom_progress hear; /* may be NULL */
    void *user;
    char phase[80];  /* that the work is in */
    double told;     /* the wall time at which that began, or was last told of */
    double fraction; /* of that phase, as last known */
    bool wants_stop;
    bool is_stopping; /* all processes know of that; work may still be saved before the run fails */
    bool must_wait;   /* the present work must not be cut short, so a stop comes after it */
    /* If set, this saves the work so far, just before it is stopped. It must set `must_wait`. */
    void (*save)(void *work);
    void *work;
};

struct backend {
    struct operations ops;
    const char *name, *isa;
    int threads;                    /* on the host, at most */
    int (*free_cores)(void *watch); /* if set, its result caps the number of threads */
    void *watch;
    struct listener *listener; /* hears of long work above the seam; may be NULL */
    int parallelism;           /* independent tasks that keep it busy */
    double own_memory;         /* free bytes on a device; 0 if it uses the host's */
    char device[128];          /* its name, if there is one */
    struct card card;
    struct profile *profile; /* while set, a device times each launch by itself, and adds it here */
    int fan_in;              /* of the measure operation's sums; see total_partials() */

    void *wrapper; /* the state of a caller that has wrapped the operations; no back end reads it */
    picrom_error failure;
    void *scratch;
    size_t scratch_bytes;
};

#define RUN_WITH(backend, op, args) \
    ((backend)->failure.status ? (void)0 : (backend)->ops.op(backend, args))

/* RUN(backend, gram, .left = a, .right = b, .out = c) */
#define RUN(backend, op, ...) RUN_WITH(backend, op, (&(const struct op##_args){__VA_ARGS__}))

__attribute__((format(printf, 3, 4))) static inline void
backend_fail(struct backend *backend, picrom_status status, const char *format, ...)
{
    if (backend->failure.status) return;
    va_list arguments;
    va_start(arguments, format);
    backend->failure.status = status;
    vsnprintf(backend->failure.message, sizeof backend->failure.message, format, arguments);
    va_end(arguments);
}

/* The number of threads for the next parallel loop on the host. No result depends on it. */
static inline int backend_threads(const struct backend *backend)
{
    return backend->free_cores && backend->threads > 1
               ? (int)min64(backend->threads, backend->free_cores(backend->watch))
               : backend->threads;
}

/* Memory that lasts for one operation. It only grows, so a repeated step allocates nothing. */
static inline void *backend_scratch(struct backend *backend, size_t bytes)
{
    if (bytes > backend->scratch_bytes || !backend->scratch) {
        backend->ops.release(backend, backend->scratch);
        backend->scratch = backend->ops.allocate(backend, bytes);
        backend->scratch_bytes = backend->scratch ? bytes : 0;
    }
    return backend->scratch;
}

/* What a plug-in exports, as PLUGIN_SYMBOL. It must come from the same build as the library. */
struct plugin {
    const char *version;
    size_t backend_size;
    /* NULL if out of memory; any other failure is in the back end. */
    struct backend *(*create)(int device, int threads);
    int (*count_devices)(void); /* -1 if the driver cannot tell */
};

#define PLUGIN_FILE "libpicrom_cuda.so"
#define PLUGIN_SYMBOL "picrom_cuda_plugin"

#endif
