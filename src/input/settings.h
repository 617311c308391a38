/* A case after it has been read and checked. keys.c says what each field means. */
#ifndef PICROM_SETTINGS_H
#define PICROM_SETTINGS_H

#include "plasma/problem.h"

enum { CASE_FORMAT = 1, PATH_SIZE = 4096 };

/* What a numeric key holds when it is given as a word. */
enum { AUTO = -1, ALL = -2 };

/* In the order of the words in the key table. */
enum { MODEL_FOM, MODEL_ROM, MODEL_HROM, MODEL_COLLOCATION, MODEL_AUTO };
enum { FIT_LEAST_SQUARES, FIT_UNIFORM };
enum { FORCE_EIM, FORCE_FITTED };

enum { PRESET_NONE, PRESET_PAPER };
enum { INDICATOR_EXACT, INDICATOR_LINEARISED };
enum { CHOICE_PIVOT, CHOICE_RANDOM };

#define MODEL_WORDS "fom|rom|hrom|collocation|auto"

/* One count, or one for each parameter. */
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
    struct design design;
    struct {
        int64_t design;
        struct member_counts members;
        char file[PATH_SIZE];
    } ensemble;
    struct {
        double end;
    } time;
    struct {
        int64_t rank, samples, weights, force, groups;
    } reduction;
    struct {
        int64_t nodes;
    } collocation;
    struct {
        int64_t members;
    } verify;
    double tolerance;
    struct {
        double tolerance;
        int64_t samples, every_steps, harmonics, candidates, oversampling;
    } eim;
    struct {
        bool enabled;
        int64_t indicator, samples, choice, degree, every_steps, add, max_rank;
        double gamma, c1, c2, drop_below;
    } adapt;
    struct {
        double every, errors_every, checkpoint_seconds;
        struct number_list snapshot_members;
        int64_t csv_members;
        bool eim_bound;
    } output;
    double memory_limit;

    /* What follows from the keys. */
    struct {
        char listed_path[2 * PATH_SIZE]; /* of a file of members */
        int64_t rank, max_rank, legendre_functions;
        int64_t eim_steps;
        int64_t default_modes; /* if output.modes was raised from that to reach the seeded one */
        double tolerance;      /* infinite if there is none */
    } derived;
};

static inline bool is_low_rank(const struct settings *settings)
{
    return settings->model == MODEL_ROM || settings->model == MODEL_HROM;
}

#endif
