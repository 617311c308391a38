/* What picrom needs of MPI. The plug-in that provides it is the only code that sees mpi.h. */
#ifndef PICROM_LINK_H
#define PICROM_LINK_H

#include <stdbool.h>
#include <stdint.h>

/* All-reduces act on elements of 8 bytes. ADD_WORDS adds them as integers, which is exact, so it
 * can also broadcast any data: one process supplies it and the others supply zeros. */
enum reduction { ADD_REALS, ADD_WORDS, LARGEST_REAL };

struct link {
    int communicator; /* a duplicate, which keeps picrom's messages apart from the caller's */
    int process, count;
    int local_process, local_count; /* on this machine */
};

/* The functions return false if MPI fails. */
struct link_plugin {
    const char *version;
    /* Starts MPI, and returns the address of the world's communicator; NULL on failure. */
    const void *(*start)(void);
    void (*end)(void);
    bool (*open)(struct link *, const void *communicator);
    void (*close)(struct link *);
    /* An all-reduce in place: every process gets the result in `data`. */
    bool (*reduce)(const struct link *, enum reduction, void *data, int64_t count);
};

#define LINK_FILE "libpicrom_mpi.so"
#define LINK_SYMBOL "picrom_mpi_plugin"

#endif
