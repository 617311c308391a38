/* What a run keeps in its folder as it goes, and picks up again when it resumes. */
#ifndef PICROM_OUTPUT_H
#define PICROM_OUTPUT_H

#include "models/time_loop.h"
#include "store/formats/checkpoint.h"
#include "store/formats/results.h"
#include "store/formats/statistics_tables.h"
#include "store/formats/tables.h"
#include "wide_output.h"

/* Starts as zeros. */
struct record {
    struct context *context;
    const char *command; /* which ends the name of the default folder; NULL for a run */
    const char *table;   /* the name of the one result, if the command is no run */
    const char *extra;   /* other files that the command writes, such as "a.h5|b.csv"; or NULL */
    double least_disk;   /* the bytes that its files will surely take */
    struct folder folder;
    struct tables tables;
    struct results results;
    struct store filled; /* results.h5, once all its rows are written */
    struct gallery gallery;
    struct model *pictured; /* the snapshot members in full, for a model that interpolates */
    struct resume_point point;
    struct omissions omissions; /* which the caller owns */
    bool cut_short;             /* the run has ended before its end time */
    bool resuming;              /* there is a checkpoint, with that resume point */
    bool outran;                /* rows have been written that no earlier checkpoint covers */
    bool keeps_case; /* the folder's case.json is the user's input, and says what is run */
    double saved,
        flushed; /* the wall times of the last checkpoint, and of the last rows that readers see */
};

/* A trained model, such as auto, writes all of its rows at the end, and its checkpoint holds only
 * its full solves. */
static inline bool is_trained(const struct record *record)
{
    return record->context->traits.type->train;
}

/* The members in results.h5 while the run goes on. A trained model can give any member's curves
 * again at the end, and the others need the file for that. */
static inline int64_t record_members(const struct context *context)
{
    return context->traits.type->train ? stored_count(&context->settings)
                                       : context->settings.design.members;
}

/* Whether the model learns which outputs to omit only after it has written all rows. */
static inline bool omits_late(const struct model_traits *traits)
{
    return traits->chosen && !traits->type->train;
}

/* A resumed run keeps its copy of the given particles, and so does one that reads that very file.
 */
bool record_stores_particles(const struct record *record);
/* Opens the folder of a command whose result is one table, and then that table. */
struct file record_open_table(struct record *record, struct context *context, const char *command,
                              const char *name);
/* Opens the output files. When resuming, call this only after the checkpoint has been loaded. */
void record_start(struct record *record);
/* It overwrites the omitted columns of the event's table. */
void record_add(struct record *record, const struct output_event *event);
/* Writes a checkpoint if its time has come, or if this is the `last` chance. */
void record_save(struct record *record, const struct saved *saved, int64_t step, bool last);
/* Closes the files that have grown, and opens `filled`. */
void record_end_rows(struct record *record);
/* Writes the statistics, also of these quantities, and closes that file but not the folder. They
 * are of the curves in results.h5, unless `curves` has another source. */
void record_finish(struct record *record, const struct curve_source *curves,
                   struct matrix quantities);
/* Writes summary.json, with which the results take the place of any earlier ones. */
void record_conclude(struct record *record, picrom_report *report);

#endif
