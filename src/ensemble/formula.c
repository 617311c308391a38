/* muparser reads the arithmetic. The names are checked here first, since it cannot suggest one, and
 * so are the assignments and lists that it would accept. */
#include "formula.h"

#include "base/text.h"

#include <ctype.h>
#include <muParserDLL.h>
#include <stdlib.h>

static const char *const functions[] = {"abs",  "acos", "asin",  "atan", "atan2", "cos",  "cosh",
                                        "erf",  "exp",  "floor", "log",  "log10", "max",  "min",
                                        "sign", "sin",  "sinh",  "sqrt", "tan",   "tanh", NULL};

struct scan {
    struct formula *formula;
    const struct design *design;
    const char *variable;
    struct formula_fault *fault;
};

__attribute__((format(printf, 3, 4))) static bool refuse(const struct scan *s, const char *at,
                                                         const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    s->fault->column = (int)(at - s->formula->text) + 1;
    vsnprintf(s->fault->problem, sizeof s->fault->problem, format, arguments);
    va_end(arguments);
    return false;
}

static bool check_function(const struct scan *s, const char *at, const char *name)
{
    struct suggestion nearest = {.word = name};
    for (const char *const *known = functions; *known; known++) {
        if (strcmp(*known, name) == 0) return true;
        suggest(&nearest, *known, *known);
    }
    suggest(&nearest, "ln", "log");
    for (int j = 0; j < s->design->parameter_count; j++)
        if (strcmp(s->design->parameters[j].name, name) == 0)
            return refuse(s, at, "\"%s\" is a parameter, so write * before the bracket", name);
    return nearest.best
               ? refuse(s, at, "no function is named \"%s\"; did you mean \"%s\"?", name,
                        nearest.best)
               : refuse(s, at, "no function is named \"%s\"; docs/plasmas.md lists them", name);
}

/* A parameter may be called pi, t or v, since such cases are older than formulas. */
static bool bind_name(const struct scan *s, const char *at, const char *name)
{
    struct formula *formula = s->formula;
    const bool is_variable = s->variable && strcmp(name, s->variable) == 0;
    struct suggestion nearest = {.word = name};
    for (int j = 0; j < s->design->parameter_count; j++) {
        const char *known = s->design->parameters[j].name;
        suggest(&nearest, known, known);
        if (strcmp(known, name) != 0) continue;
        if (is_variable)
            return refuse(
                s, at,
                "\"%s\" is both a parameter and this formula's variable; rename the parameter",
                name);
        formula->parameters |= 1u << j;
        mupDefineVar(formula->parser, name, &formula->values[j]);
        return true;
    }
    if (is_variable) mupDefineVar(formula->parser, name, &formula->variable);
    if (strcmp(name, "pi") == 0) mupDefineConst(formula->parser, name, M_PI);
    if (is_variable || strcmp(name, "pi") == 0) return true;
    suggest(&nearest, "pi", "pi");
    if (s->variable) suggest(&nearest, s->variable, s->variable);
    snprintf(s->fault->unknown, sizeof s->fault->unknown, "%s", name);
    if (nearest.best)
        return refuse(s, at, "no parameter is named \"%s\"; did you mean \"%s\"?", name,
                      nearest.best);
    if (word_index("t|v|x", name) >= 0)
        return refuse(s, at,
                      "no parameter is named \"%s\"; only a drive's amplitude and phase may use t, "
                      "and only a shape v",
                      name);
    return refuse(s, at, "no parameter is named \"%s\"; add it to \"parameters\"", name);
}

/* Checks a name, and moves past it. */
static bool scan_name(const struct scan *s, const char **cursor)
{
    const char *start = *cursor;
    while (isalnum((unsigned char)**cursor) || **cursor == '_') ++*cursor;
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)(*cursor - start), start);
    if (*cursor - start > 64)
        return refuse(s, start, "a name in a formula has 64 letters at most; shorten it");
    return (*cursor)[strspn(*cursor, " ")] == '(' ? check_function(s, start, name)
                                                  : bind_name(s, start, name);
}

static bool scan_text(const struct scan *s)
{
    const char *text = s->formula->text, *open[LONGEST_FORMULA];
    int depth = 0;
    for (const char *c = text; *c;) {
        char *end;
        if (isdigit((unsigned char)*c) || (*c == '.' && isdigit((unsigned char)c[1]))) {
            strtod(c, &end);
            if (isalpha((unsigned char)*end) || *end == '(')
                return refuse(s, end, "write * between two factors");
            c = end;
        } else if (isalpha((unsigned char)*c) || *c == '_') {
            if (!scan_name(s, &c)) return false;
        } else if (strncmp(c, "**", 2) == 0) {
            return refuse(s, c, "write ^ for a power");
        } else if (strchr("<>=!", *c) && c[1] == '=') {
            c += 2;
        } else if (*c == ',' && !depth) {
            return refuse(s, c,
                          "a comma only parts a function's arguments; write decimals with a point");
        } else if (*c == ')' && !depth) {
            return refuse(s, c, "this bracket closes nothing; remove it");
        } else if (strchr(" +-*/^(),<>?:&|", *c)) {
            if (*c == '(') open[depth++] = c;
            depth -= *c++ == ')';
        } else {
            return refuse(s, c, "this character has no meaning in a formula; remove it");
        }
    }
    return !depth || refuse(s, open[depth - 1], "this bracket is never closed; close it");
}

/* muparser takes no blank between a function and its bracket, so the blanks go after that. */
static void hand_over(struct formula *formula)
{
    char text[sizeof formula->text];
    memcpy(text, formula->text, sizeof text);
    for (size_t i = strlen(text); i > 1; i--)
        if (text[i - 1] == '(' && text[i - 2] == ' ') memcpy(text + i - 2, (char[]){'(', ' '}, 2);
    mupSetExpr(formula->parser, text);
}

static bool parse(const struct scan *s)
{
    enum {
        TOO_MANY_ARGUMENTS = 14,
        TOO_FEW_ARGUMENTS = 15
    }; /* muparser's codes, which its C header lacks */
    struct formula *formula = s->formula;
    const int length = (int)strlen(formula->text);
    hand_over(formula);
    mupEval(formula->parser);
    if (!mupError(formula->parser)) return true;
    const int code = mupGetErrorCode(formula->parser), place = mupGetErrorPos(formula->parser);
    return refuse(s, formula->text + (place < 0 ? length : min64(place, length)),
                  code == TOO_MANY_ARGUMENTS || code == TOO_FEW_ARGUMENTS
                      ? "a function has the wrong number of arguments; mend that"
                      : "a value or an operator is missing here or just before; mend that");
}

struct formula *formula_create(const char *text, const struct design *design, const char *variable,
                               struct formula_fault *fault)
{
    struct formula *formula = calloc(1, sizeof *formula);
    const struct scan scan = {formula, design, variable, fault};
    *fault = (struct formula_fault){0};
    if (formula) formula->parser = mupCreate(muBASETYPE_FLOAT);
    if (formula && formula->parser) {
        mupClearConst(formula->parser);
        mupDefineFun1(formula->parser, "log", log, true); /* which older releases took to base 10 */
        mupDefineFun1(formula->parser, "erf", erf, true);
        mupDefineFun1(formula->parser, "floor", floor, true);
        if (snprintf(formula->text, sizeof formula->text, "%s", text) > LONGEST_FORMULA)
            refuse(&scan, formula->text + LONGEST_FORMULA, "it is too long from here; shorten it");
        else if (scan_text(&scan) && parse(&scan))
            return formula;
    }
    formula_destroy(formula);
    return NULL;
}

double formula_value(struct formula *formula, const double *values, double variable)
{
    for (int j = 0; formula->parameters >> j; j++) formula->values[j] = values[j];
    formula->variable = variable;
    return mupEval(formula->parser);
}

void formula_destroy(struct formula *formula)
{
    for (struct formula *next; formula; formula = next) {
        next = formula->next;
        if (formula->parser) mupRelease(formula->parser);
        free(formula);
    }
}
