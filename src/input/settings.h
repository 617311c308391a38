/* A case after it has been read and checked. keys.c says what each field means. */
#ifndef PICROM_SETTINGS_H
#define PICROM_SETTINGS_H

#include "plasma/schedule.h"

enum { CASE_FORMAT = 1, MAX_BEAMS = 16, MAX_PARAMETERS = 16, NAME_SIZE = 128, PATH_SIZE = 4096 };
enum { MAX_MEMBERS = 100000000 };

/* What a numeric key holds when it is given as a word. */
enum { AUTO = -1, ALL = -2 };

/* In the order of the words in the key table. */
enum { MODEL_FOM, MODEL_ROM, MODEL_HROM, MODEL_COLLOCATION, MODEL_AUTO };
enum { LOADING_HAMMERSLEY, LOADING_RANDOM, LOADING_GIVEN, LOADING_INDEPENDENT };
enum { DESIGN_AUTO, DESIGN_GRID, DESIGN_SOBOL, DESIGN_RANDOM, DESIGN_LATIN, DESIGN_FILE };
enum { UNIFORM, LOG_UNIFORM, NORMAL };
enum { FIT_LEAST_SQUARES, FIT_UNIFORM };
enum { FORCE_EIM, FORCE_FITTED };

enum { PRESET_NONE, PRESET_PAPER };
enum { INDICATOR_EXACT, INDICATOR_LINEARISED };
enum { CHOICE_PIVOT, CHOICE_RANDOM };

#define MODEL_WORDS "fom|rom|hrom|collocation|auto"

/* A normal parameter is cut at this many standard deviations. */
#define NORMAL_CUT 4.0

/* `value` alone, or times a parameter. */
struct quantity {
    enum { CONSTANT, VARYING, REMAINDER } kind;
    int parameter;
    double value;
};

struct beam {
    struct quantity fraction, drift, spread;
};

struct parameter {
    char name[NAME_SIZE];
    int64_t distribution;
    double min, max; /* of a normal one, where it is cut; NaN until a file of members tells */
    double mean, std;
};

/* One count, or one for each parameter. */
struct member_counts {
    int listed;
    int64_t count[MAX_PARAMETERS];
};

/* A program's own particles, one member after another. */
struct given {
    int64_t members, particles;
    const double *x, *v;
};

struct settings {
    int64_t format, preset, model, seed;
    char name[NAME_SIZE];
    struct {
        struct quantity wavenumber, amplitude;
        struct beam beams[MAX_BEAMS];
        int beam_count;
        int64_t particles, periods, loading;
    } plasma;
    struct schedule schedule;
    struct parameter parameters[MAX_PARAMETERS];
    int parameter_count;
    struct {
        int64_t design;
        struct member_counts members;
        char file[PATH_SIZE];
    } ensemble;
    struct {
        int64_t cells, degree;
    } mesh;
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
        int64_t modes, csv_members;
        bool eim_bound;
    } output;
    double memory_limit;
    struct given given;

    /* What follows from the keys. */
    struct {
        int64_t design, members, grid[MAX_PARAMETERS];
        double *listed; /* from a file: the parameters of one member after another */
        char listed_path[2 * PATH_SIZE]; /* of that file */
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
