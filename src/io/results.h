/* results.h5: every diagnostic of every member, and the portraits of some.
 *
 * The file is laid out whole, with NaN, before the run starts. Later writes only fill in numbers,
 * so it can be read at any time, and a kill cannot break it. */
#ifndef PICROM_RESULTS_H
#define PICROM_RESULTS_H

#include "input/settings.h"
#include "plasma/diagnostics.h"
#include "store.h"

#define RESULTS_FILE "results.h5"

/* Opens results.h5 for a run that is at `step` and has written `rows` output times, or creates it
 * if `rows` is 0. If time.end has changed, the file is laid out again and keeps those rows. */
struct store results_open(const struct folder *folder, const struct settings *settings,
                          struct ensemble ensemble, int64_t step, int64_t rows,
                          struct backend *backend);
/* Creates another file of that layout, without portraits. */
struct store results_create_like(const struct folder *folder, const char *name,
                                 const struct settings *settings, struct ensemble ensemble,
                                 struct matrix times, struct backend *backend);
void results_add(const struct store *store, const struct settings *settings, int64_t row,
                 int64_t first_member, struct matrix diagnostics);

double results_size(const struct settings *settings);

/* Room for the curves of some members at all the file's output times, which this reads. */
struct curves results_curves(const struct store *store, const struct columns *columns,
                             int64_t members, struct arena *arena);
/* Reads one column of the members from `first` on, as many as the curves have rows for. */
void results_read(const struct store *store, const struct columns *columns, int64_t column,
                  int64_t first, struct curves curves);

#endif
