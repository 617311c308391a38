/* HDF5 files in the output folder. Objects go by their paths, and failures stick in the folder. */
#ifndef PICROM_STORE_H
#define PICROM_STORE_H

#include "files.h"

#include <hdf5.h>

/* Of results.h5, checkpoint.h5 and the files of factors. */
enum { STORE_FORMAT = 1 };

/* Starts as zeros. */
struct store {
    hid_t file;
    const struct folder *folder;
    char name[96];
    bool is_draft, is_checked;
    bool is_input;       /* so a failure means that the file is damaged */
    H5E_auto2_t printer; /* HDF5's own, which is off meanwhile */
    void *printer_data;
};

/* A draft, of about that many bytes. A checked file has checksums over all of it. */
struct store store_create(const struct folder *folder, const char *name, double bytes,
                          bool checked);
/* Refuses a format that is newer than this release. */
struct store store_open(const struct folder *folder, const char *name, bool writable);
/* Around a command that may use HDF5. If that was built without thread safety, these let such
 * commands take turns. */
void stores_enter(void);
void stores_leave(void);

/* Whether the program has that file open in HDF5, which then lets nobody open it differently. */
bool store_is_in_use(const char *path);
/* Makes what was written visible to readers. */
void store_flush(const struct store *store);
/* A draft now takes the place of its file, unless anything has failed. */
void store_close(struct store *store);

static inline bool store_is_sound(const struct store *store)
{
    return store->file > 0 && !store->folder->error->status;
}
/* Notes a negative result of HDF5. Returns whether all is still well. */
bool store_check(const struct store *store, int64_t result);

/* The attributes "format" and "version". */
void store_stamp(const struct store *store);
void store_group(const struct store *store, const char *path);
/* A count of 0 makes a scalar. */
void store_attribute(const struct store *store, const char *object, const char *name, hid_t type,
                     const void *values, hsize_t count);
void store_real(const struct store *store, const char *object, const char *name, double value);
/* Of fixed length. A count of 1 puts it in a list. */
void store_text(const struct store *store, const char *object, const char *name, const char *text,
                hsize_t count);
/* An attribute of the root, which the caller frees; NULL on failure. */
char *store_read_text(const struct store *store, const char *name);

/* With no rows, a dataset has one dimension. */
struct extent {
    int64_t rows, columns;
};

/* The rows and columns that a checked dataset of this extent stores together. */
struct extent store_chunk(struct extent extent);

/* Real entries start as NaN if `blank`. */
void store_dataset(const struct store *store, const char *path, hid_t type, struct extent extent,
                   bool blank);
/* These two look in the root. */
bool store_has_attribute(const struct store *store, const char *name);
bool store_holds(const struct store *store, const char *name);
struct extent store_extent(const struct store *store, const char *path);
/* These move a block of `size` from `start` on. */
void store_write(const struct store *store, const char *path, hid_t type, struct extent start,
                 struct extent size, const void *data);
void store_read(const struct store *store, const char *path, hid_t type, struct extent start,
                struct extent size, void *data);
/* A whole new dataset. */
void store_array(const struct store *store, const char *path, hid_t type, struct extent extent,
                 const void *data);

#endif
