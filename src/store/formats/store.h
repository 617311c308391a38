/* HDF5 files in the output folder. Objects are named by their paths in the file. The first failure
 * is kept in the folder's error, and later reads and writes do nothing. */
#ifndef PICROM_STORE_H
#define PICROM_STORE_H

#include "store/folder/files.h"

#include <hdf5.h>

/* The format version of results.h5, checkpoint.h5, surrogate.h5 and the files of factors. */
enum { STORE_FORMAT = 1 };

/* Starts as zeros. */
struct store {
    hid_t file;
    const struct folder *folder;
    char name[96];
    bool is_draft, is_checked;
    bool is_input;       /* so a failure means that the file is damaged */
    H5E_auto2_t printer; /* HDF5's error printer, which is off while the file is open */
    void *printer_data;
};

/* Creates a file of about `bytes` bytes, as a draft (see files.h). A `checked` file has checksums
 * over all of it. */
struct store store_create(const struct folder *folder, const char *name, double bytes,
                          bool checked);
/* Opens a file for reading. Refuses a format that is newer than this release. */
struct store store_open(const struct folder *folder, const char *name);
/* Closes the file. A draft then takes its final name, unless anything has failed. */
void store_close(struct store *store);

static inline bool store_is_sound(const struct store *store)
{
    return store->file > 0 && !store->folder->error->status;
}
/* Takes a negative result of an HDF5 call as a failure. Returns whether nothing has failed so
 * far. */
bool store_check(const struct store *store, int64_t result);

/* Writes the attributes "format", "version" and "run". */
void store_stamp(const struct store *store);
void store_group(const struct store *store, const char *path);
/* A count of 0 makes a scalar. */
void store_attribute(const struct store *store, const char *object, const char *name, hid_t type,
                     const void *values, hsize_t count);
void store_real(const struct store *store, const char *object, const char *name, double value);
/* Writes an attribute that is a fixed-length string: a scalar if `count` is 0, and else a list of
 * that many of one length, which follow each other with their zero bytes. */
void store_text(const struct store *store, const char *object, const char *name, const char *text,
                hsize_t count);
/* Reads a string attribute of the root group, which the caller frees; NULL on failure. */
char *store_read_text(const struct store *store, const char *name);

/* With no rows, a dataset has one dimension. */
struct extent {
    int64_t rows, columns;
};

/* HDF5's form of an extent, or of a place in a dataset, which may have a third dimension. */
struct dataspace {
    int dimensions;
    hsize_t sizes[3];
};

static inline struct dataspace cube(int64_t layers, int64_t rows, int64_t columns)
{
    return (struct dataspace){3, {(hsize_t)layers, (hsize_t)rows, (hsize_t)columns}};
}

/* The rows and columns that a checked dataset of this extent stores together. */
struct extent store_chunk(struct extent extent);

/* How the entries of a new dataset start. A blank one has reals, which read as NaN. */
enum start {
    UNSET,
    RESERVED, /* unset, but with its place in the file */
    BLANK,
    BLANK_UNSTORED, /* takes no room, but the first write would change the file's layout */
};

void store_dataset(const struct store *store, const char *path, hid_t type, struct extent extent,
                   enum start start);
bool store_is_of_run(const struct store *store, const char *identity);
/* These two look for an attribute and for an object in the root group. */
bool store_has_attribute(const struct store *store, const char *name);
bool store_holds(const struct store *store, const char *name);
struct extent store_extent(const struct store *store, const char *path);
/* Where the numbers of a BLANK or RESERVED dataset begin in the file, one row after another. */
int64_t store_offset(const struct store *store, const char *path);
/* These write and read a block of a dataset that has the extent `size` and begins at `start`. */
void store_write(const struct store *store, const char *path, hid_t type, struct extent start,
                 struct extent size, const void *data);
void store_read(const struct store *store, const char *path, hid_t type, struct extent start,
                struct extent size, void *data);
/* Creates a dataset and writes all of it. */
void store_array(const struct store *store, const char *path, hid_t type, struct extent extent,
                 const void *data);

/* The like for a dataset of reals with three dimensions, which starts as NaN, in a file that is not
 * checked. store_move() writes `from`, or else reads into `to`. */
void store_cube(const struct store *store, const char *path, struct dataspace shape);
void store_move(const struct store *store, const char *path, struct dataspace start,
                struct dataspace shape, const double *from, double *to);

#endif
