/* A case after it has been read and checked, which nothing changes afterwards. keys.c says what
 * each field means. */
#ifndef PICROM_SETTINGS_H
#define PICROM_SETTINGS_H

#include "catalogue.h"

enum { CASE_FORMAT = 1, MAX_GIVEN = 2000000000 /* particles of one species */ };

/* In the order of the words in the key table. */
enum { PRESET_NONE, PRESET_PAPER };

/* The value of ensemble.members: one count, or a list with a count for each parameter. */
struct member_counts {
    int listed;
    int64_t count[MAX_PARAMETERS];
};

struct settings {
    int64_t format, preset, solver, model;
    char name[NAME_SIZE];
    struct plasma plasma;
    struct schedule schedule;
    struct columns columns;
    struct field_output fields;
    struct quantities quantities;
    struct design design;
    struct tolerances tolerances;
    double budget;
    int64_t verified_members;
    union options solver_options[SOLVER_COUNT], model_options[MODEL_COUNT];
    /* Keys from which parts of those follow. */
    struct {
        int species_count; /* 0 if the case has the short form, with plasma.amplitude */
        char file[PATH_SIZE];
        int64_t file_axis, file_iteration;
        bool has_units;
    } plasma_keys;
    struct {
        int64_t design;
        struct member_counts members;
        char file[PATH_SIZE], weights[NAME_SIZE];
    } ensemble;
    struct {
        double end;
    } time;
    struct {
        double every, errors_every, checkpoint_seconds;
        int64_t csv_members, stored_members;
        struct range velocity_range;
    } output;
    double memory_limit;

    /* What follows from the keys. */
    struct {
        char listed_path[2 * PATH_SIZE]; /* of a file of members */
        char particles_path[2 * PATH_SIZE];
        double *read_particles[MAX_SPECIES][3]; /* x, v and the weights from that file */
        bool particles_converted;               /* from SI units */
        bool particles_are_own;                 /* the file is the copy that a run has stored */
        struct open_parts open;                 /* of the resolution */
        bool is_provisional; /* those parts are at their coarsest, as no search has settled them */
        bool step_misses_drive;
        struct formula *formulas; /* the list of all that the expressions point to */
    } derived;
};

/* The problem points into the settings. It has no back end yet, and its members have no parameter
 * values. */
struct problem problem_of(const struct settings *settings, struct text *warnings);

struct model_traits traits_of(const struct settings *settings, const struct problem *problem);

/* What picrom has settled, or is to take, of a resolution: a part of a case. NULL if memory ran
 * out. */
cJSON *choices_of(const struct settings *settings, struct resolution resolution);

/* The tolerances against the Vlasov equation, if picrom chooses the resolution. */
struct tolerances resolution_tolerances(const struct settings *settings);

/* The members whose curves a finished results.h5 holds. */
static inline int64_t stored_count(const struct settings *s)
{
    return s->output.stored_members > 0 ? min64(s->output.stored_members, s->design.members)
                                        : s->design.members;
}

#endif
