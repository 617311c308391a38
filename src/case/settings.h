/* A case after it has been read and checked. keys.c says what each field means. */
#ifndef PICROM_SETTINGS_H
#define PICROM_SETTINGS_H

#include "models/lowrank/method.h"
#include "outputs/quantities.h"
#include "solvers/problem.h"

enum { CASE_FORMAT = 1, PATH_SIZE = 4096, MAX_PARTICLES = 2000000000 };

/* In the order of the words in the key table. */
enum { PRESET_NONE, PRESET_PAPER };

/* The models that a case can name. Each has a model_description called NAME_describe. */
#define MODELS(ROW) \
    ROW(FOM, fom) ROW(ROM, rom) ROW(HROM, hrom) ROW(COLLOCATION, collocation) ROW(AUTO, auto)

#define MODEL_CONSTANT(upper, name) MODEL_##upper,
#define MODEL_WORD(upper, name) "|" #name
#define MODEL_WORDS (&MODELS(MODEL_WORD)[1])
enum { MODELS(MODEL_CONSTANT) MODEL_COUNT };

/* The value of ensemble.members: one count, or a list with a count for each parameter. */
struct member_counts {
    int listed;
    int64_t count[MAX_PARAMETERS];
};

struct settings {
    int64_t format, preset, model;
    char name[NAME_SIZE];
    struct plasma plasma;
    struct schedule schedule;
    struct columns columns;
    struct portraits portraits;
    struct quantities quantities;
    struct design design;
    struct method method;
    /* Keys from which parts of those follow. */
    struct {
        int64_t particles;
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
        struct number_list velocity_range;
        bool eim_bound;
    } output;
    double memory_limit;

    /* What follows from the keys. */
    struct {
        char listed_path[2 * PATH_SIZE]; /* of a file of members */
        char particles_path[2 * PATH_SIZE];
        double *read_particles[MAX_SPECIES][3]; /* x, v and the weights from that file */
        bool particles_converted;               /* from SI units */
        bool particles_are_own;                 /* the file is the copy that a run has stored */
        struct formula *formulas;               /* the list of all that the expressions point to */
        bool has_empty_population;              /* one has a density of 0 in some member */
        double plasma_frequency;                /* the highest of any member */
    } derived;
};

/* The members whose curves a finished results.h5 holds. */
static inline int64_t stored_count(const struct settings *s)
{
    return s->output.stored_members > 0 ? min64(s->output.stored_members, s->design.members)
                                        : s->design.members;
}

#endif
