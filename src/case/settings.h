/* A case after it has been read and checked. keys.c says what each field means. */
#ifndef PICROM_SETTINGS_H
#define PICROM_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

enum { CASE_FORMAT = 1, MAX_BEAMS = 16, MAX_PARAMETERS = 16, NAME_SIZE = 128 };
enum { MAX_MEMBERS = 100000000, MAX_STEPS = 2000000000 };

/* What a numeric key holds when it is given as a word. */
enum { AUTO = -1, ALL = -2 };

/* In the order of the words in the key table. */
enum { MODEL_FOM, MODEL_ROM, MODEL_HROM };
enum { LOADING_HAMMERSLEY, LOADING_RANDOM };
enum { DESIGN_AUTO, DESIGN_GRID, DESIGN_SOBOL, DESIGN_RANDOM };
enum { FIT_LEAST_SQUARES, FIT_UNIFORM };
enum { FORCE_EIM, FORCE_FITTED };

#define MODEL_WORDS "fom|rom|hrom"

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
    double min, max;
};

/* One count, or one for each parameter. */
struct member_counts {
    int listed;
    int64_t count[MAX_PARAMETERS];
};

struct settings {
    int64_t format, model, seed;
    char name[NAME_SIZE];
    struct {
        struct quantity wavenumber, amplitude;
        struct beam beams[MAX_BEAMS];
        int beam_count;
        int64_t particles, periods, loading;
    } plasma;
    struct parameter parameters[MAX_PARAMETERS];
    int parameter_count;
    struct {
        int64_t design;
        struct member_counts members;
    } ensemble;
    struct {
        int64_t cells, degree;
    } mesh;
    struct {
        double end, step;
    } time;
    struct {
        int64_t rank, samples, weights, force;
    } reduction;
    struct {
        double tolerance;
        int64_t samples, every_steps, harmonics, candidates;
    } eim;
    struct {
        double every, errors_every;
        int64_t modes, csv_members;
    } output;
    double memory_limit;

    /* What follows from the keys. */
    struct {
        int64_t design, members, grid[MAX_PARAMETERS];
        int64_t steps, rank;
        int64_t eim_steps, output_steps, error_steps;
    } derived;
};

#endif
