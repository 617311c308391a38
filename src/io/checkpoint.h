/* checkpoint.h5: all that a run needs to go on to the same bits, on any back end. */
#ifndef PICROM_CHECKPOINT_H
#define PICROM_CHECKPOINT_H

#include "files.h"
#include "input/settings.h"
#include "parallel/archive.h"

/* How far the run and its files had come. */
struct bookmark {
    int64_t step, end;
    int64_t first, batch; /* the model's first member, and how many it takes at once */
    int64_t rows;         /* of results.h5, for these members */
    int64_t diagnostics_bytes, history_bytes;
};

/* What a checkpoint holds beside the bookmark. */
struct saved {
    const struct settings *settings;
    const struct problem *problem;
    void (*exchange)(void *context, struct archive *);
    void *context;
};

void checkpoint_save(const struct folder *folder, const struct saved *saved,
                     struct bookmark bookmark);
/* Refuses a checkpoint that this case cannot go on from. See case_check_same() for what it may
 * change in the settings. A `trained` model keeps solves, and no particles. */
struct bookmark checkpoint_peek(const struct folder *folder, const struct problem *problem,
                                struct settings *settings, bool trained);
/* Into what was just created for the bookmark's members. */
void checkpoint_load(const struct folder *folder, const struct saved *saved);

#endif
