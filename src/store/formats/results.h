/* results.h5: every diagnostic of the stored members, and the wide ones of some.
 *
 * The file is laid out whole, with NaN, before the run starts. Later writes only fill in numbers,
 * and go past HDF5. So it can be read at any time, and a kill cannot break it. */
#ifndef PICROM_RESULTS_H
#define PICROM_RESULTS_H

#include "case/case.h"
#include "outputs/omissions.h"
#include "wide_results.h"

#define RESULTS_FILE "results.h5"

/* A file that is being filled. Rows wait in a buffer, since a write of a few members costs as much
 * as one of thousands. Starts as zeros. */
struct results {
    struct growing file;
    struct arena arena;
    int64_t *offsets, wide_offsets[MAX_WIDE]; /* of the datasets, in bytes */
    int64_t members;                          /* that the file holds, evenly spaced */
    struct matrix waiting; /* a column for each diagnostic; one time's members after another's */
    struct extent start, size; /* of those rows in each dataset */
};

/* Creates results.h5, or another file of its layout, for all members. */
struct results results_create(const struct folder *folder, const char *name,
                              const struct settings *settings, const struct problem *problem);
/* Opens results.h5 for a run that is at `step` and has written `rows` output times. If the case has
 * changed, or the file may not grow, it is laid out again with those rows, or with all rows if
 * earlier batches have filled them. */
struct results results_resume(const struct folder *folder, const struct settings *settings,
                              const struct problem *problem, int64_t step, int64_t rows,
                              bool batched);
/* These two are for a model that gives all rows at its end. The first stores a results.h5 of the
 * stored members that reads as NaN and takes no room. The second opens a draft of that file. */
void results_store_blank(const struct folder *folder, const struct settings *settings,
                         const struct problem *problem);
struct results results_draft(const struct folder *folder, const struct settings *settings,
                             const struct problem *problem);
/* The table has the members from `first_member` on. If the file lacks some members, it has them
 * all. */
void results_add(struct results *results, int64_t row, int64_t first_member,
                 struct matrix diagnostics);
/* Writes the rows that wait, even if the run has since failed. */
void results_flush(struct results *results);
void results_close(struct results *results);
/* Rewrites a finished results.h5 with only the members of output.stored_members and its first
 * `rows` times, and with NaN for the omitted outputs. */
void results_trim(const struct folder *folder, const struct settings *settings,
                  const struct problem *problem, int64_t rows, struct omissions omissions);

/* The bytes of the file with that many members. */
double results_size(const struct settings *settings, int64_t members);

/* The diagnostics behind the columns of a stored file: results, a checkpoint or a surrogate. Write
 * them with the first function. The second gives none, which stands for all, if it cannot read. */
void store_columns(const struct store *store, const struct columns *columns);
struct column_list stored_columns(const struct store *store);

/* The case of the folder's run, with the columns of its results. NULL on failure. */
picrom_case *results_case(const struct folder *folder);

/* The members that a file holds. */
struct ensemble results_members(const struct store *store, struct ensemble all,
                                struct arena *arena);
/* Room for the curves of some members at all the file's output times, which this reads. */
struct curves results_curves(const struct store *store, const struct columns *columns,
                             int64_t members, struct arena *arena);
/* Reads one column of the members from `first` on, as many as the curves have rows for. */
void results_read(const struct store *store, const struct columns *columns, int64_t column,
                  int64_t first, struct curves curves);

#endif
