/* checkpoint.h5: all that a run needs to resume. Any back end can read it, and the one that wrote
 * it goes on to the same bits as an unbroken run. */
#ifndef PICROM_CHECKPOINT_H
#define PICROM_CHECKPOINT_H

#include "case/settings.h"
#include "parallel/archive.h"
#include "store/folder/files.h"

/* How far the run and its files had come. */
struct resume_point {
    int64_t step, end;
    int64_t first, batch; /* the model's first member, and how many it takes at once */
    int64_t rows;         /* of results.h5, for these members; 0 in the training of a model */
    int64_t diagnostics_bytes, history_bytes;
    /* Only checkpoint_peek() sets these. */
    int64_t diagnostics_checksum; /* of those bytes; -1 if it was not kept */
    int64_t held_out;             /* members */
};

/* What a checkpoint holds beside the resume point. */
struct saved {
    const struct settings *settings;
    const struct problem *problem;
    void (*exchange)(void *context, struct archive *);
    void *context;
};

void checkpoint_save(const struct folder *folder, const struct saved *saved,
                     struct resume_point point);
/* Reads the resume point, and refuses a checkpoint that this case cannot resume from. See
 * case_check_same() for what may change in the settings. */
struct resume_point checkpoint_peek(const struct folder *folder, const struct problem *problem,
                                    const struct settings *settings);
/* Loads the checkpoint into a model that was just created for the resume point's members. */
void checkpoint_load(const struct folder *folder, const struct saved *saved);

#endif
