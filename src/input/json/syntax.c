#include "syntax.h"

#include "base/encoding.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <string.h>

struct parser {
    const char *text, *at, *source;
    struct text *input_errors;
};

/* Notes a syntax error. Returns NULL, for callers to pass on if the error ends the parsing. */
static cJSON *slip(struct parser *p, const char *where, const char *remedy)
{
    if (!input_errors_full(p->input_errors))
        input_errors_add(p->input_errors, "%s%s: not valid JSON: %s", p->source ? p->source : "",
                         position_in(p->text, where).text, remedy);
    return NULL;
}

static cJSON *created(struct parser *p, cJSON *item)
{
    p->input_errors->failed |= !item;
    return item;
}

static bool starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool starts_comment(const char *c)
{
    return *c == '#' || starts(c, "//") || starts(c, "/*");
}

static void skip_blanks(struct parser *p)
{
    for (;;) {
        if (starts(p->at, "/*")) {
            const char *end = p->at + 2;
            while (*end && !starts(end, "*/")) end++;
            if (!*end) slip(p, p->at, "this comment never ends; close it with */");
            p->at = *end ? end + 2 : end;
        } else if (starts_comment(p->at)) {
            while (*p->at && *p->at != '\n') p->at++;
        } else if (*p->at == '\n' || blank_length(p->at)) {
            p->at += *p->at == '\n' ? 1 : blank_length(p->at);
        } else {
            return;
        }
    }
}

/* The length in bytes of the quotation mark at `c`, straight or curly; 0 if there is none. */
static int quote_length(const char *c)
{
    static const char *const quotes[] = {"\"",     "'",      "\u201c", "\u201d",
                                         "\u201e", "\u2018", "\u2019"};
    for (size_t i = 0; i < sizeof quotes / sizeof *quotes; i++)
        if (starts(c, quotes[i])) return (int)strlen(quotes[i]);
    return 0;
}

/* The length of an unquoted word: up to the next punctuation, without trailing blanks. */
static size_t word_length(const char *word)
{
    size_t length = 0;
    for (const char *c = word;
         *c && !strchr(",:=[]{}\n", *c) && !starts_comment(c) && !quote_length(c);) {
        const int blank = blank_length(c);
        c += blank ? blank : 1;
        if (!blank) length = (size_t)(c - word);
    }
    return length;
}

static cJSON *string_of(struct parser *p, const char *start, size_t length)
{
    struct text copy = {0};
    text_add(&copy, "%.*s", (int)(length < 256 ? length : 256), start); /* no key takes more */
    cJSON *item = created(p, copy.data ? cJSON_CreateString(copy.data) : NULL);
    text_free(&copy);
    return item;
}

/* Finds the end of a string in straight quotes. Returns NULL if there is no closing quote, or if
 * the one found seems to belong to a later string. */
static const char *closing_quote(const char *open)
{
    bool doubtful = false;
    const char *c = open + 1;
    for (; *c && *c != '"'; c += 1 + (*c == '\\' && c[1]))
        doubtful |= *c == '\n' || quote_length(c) > 1;
    if (!*c) return NULL;
    const char *next = c + 1;
    while (*next && (unsigned char)*next <= ' ') next++;
    return !doubtful || strchr(",:]}", *next) || starts_comment(next) ? c : NULL;
}

static cJSON *read_string(struct parser *p)
{
    const char *open = p->at, *inside = open + quote_length(open),
               *close = *open == '"' ? closing_quote(open) : NULL;
    if (close) {
        p->at = close + 1;
        errno = 0;
        cJSON *item = cJSON_ParseWithLength(open, (size_t)(p->at - open));
        if (item || errno == ENOMEM) return created(p, item);
        slip(p, open, "this string has a stray backslash; write \\\\, or / in a path");
        return string_of(p, inside, (size_t)(close - inside));
    }
    for (close = inside; *close && *close != '\n' && !quote_length(close);) close++;
    if (!quote_length(close) || (*open == '"' && *close == '"'))
        return slip(p, open, "this string never ends; close it with \"");
    slip(p, *open == '"' ? close : open,
         "a curly or single quote; put the string in straight double quotes, \"");
    p->at = close + quote_length(close);
    return string_of(p, inside, (size_t)(close - inside));
}

static cJSON *read_word(struct parser *p)
{
    const char *word = p->at;
    const size_t length = word_length(word);
    const double number = spelt_number(word, length, '.');
    p->at += length;
    if (!length) return slip(p, word, "a value is missing; put one here");
    if (!isnan(number)) return created(p, cJSON_CreateNumber(number));
    static const char *const literals[] = {"false", "true", "null"};
    for (int i = 0; i < 3; i++) {
        if (!same_word(word, length, literals[i])) continue;
        if (!starts(word, literals[i])) slip(p, word, "write true, false and null in lower case");
        return created(p, i < 2 ? cJSON_CreateBool(i) : cJSON_CreateNull());
    }
    const bool numeric = !isalpha((unsigned char)word[*word == '-']) || starts(word, "NaN") ||
                         starts(word + (*word == '-'), "Inf");
    slip(p, word,
         numeric ? "this is no number; write one such as 0.5 or 1e5, with no units, arithmetic or "
                   "spaces, and commas between numbers"
                 : "a word without quotes; put it in double quotes");
    /* The raw item stands for a value whose error has been noted. */
    return numeric ? created(p, cJSON_CreateRaw("")) : string_of(p, word, length);
}

/* Reads a key and the colon after it, and returns the key as a string item. */
static cJSON *read_key(struct parser *p)
{
    const char *start = p->at;
    const size_t length = word_length(start);
    if (!length && !quote_length(start))
        return slip(p, start, "a key in double quotes belongs here");
    p->at += length;
    if (length) slip(p, start, "a key without quotes; put it in double quotes");
    cJSON *key = length ? string_of(p, start, length) : read_string(p);
    skip_blanks(p);
    if (key && *p->at != ':') slip(p, p->at, "put a colon between the key and its value");
    p->at += *p->at == ':' || *p->at == '=';
    return key;
}

static cJSON *read_value(struct parser *p, int depth);

static bool read_member(struct parser *p, cJSON *parent, int depth)
{
    const char *start = p->at;
    cJSON *key = cJSON_IsObject(parent) ? read_key(p) : NULL;
    cJSON *item = key || cJSON_IsArray(parent) ? read_value(p, depth) : NULL;
    if (item) {
        /* The item's place in the text goes in valueint, which nothing else uses and which cJSON
         * copies with the item. */
        item->valueint = p->source ? (int)(start - p->text) + 1 : 0;
        if (key) {
            item->string = key->valuestring;
            key->valuestring = NULL;
        }
        cJSON_AddItemToArray(parent, item);
    }
    cJSON_Delete(key);
    /* In an object, 0,5 and 100,000 can only be numbers written with a comma. */
    if (key && item && cJSON_IsNumber(item) && *p->at == ',' && isdigit((unsigned char)p->at[1])) {
        slip(p, p->at,
             "a comma in a number; write decimals with a point, and thousands with no separator");
        while (*p->at == ',' && isdigit((unsigned char)p->at[1]))
            p->at += 1 + word_length(p->at + 1);
        item->type = cJSON_Raw;
    }
    return item;
}

static bool read_members(struct parser *p, cJSON *parent, int depth)
{
    const char *open = p->at++;
    const char close = *open == '{' ? '}' : ']';
    for (bool separated = true; !input_errors_full(p->input_errors);) {
        skip_blanks(p);
        if (*p->at == close) {
            p->at++;
            return true;
        }
        if (!*p->at || *p->at == '}' || *p->at == ']')
            return slip(p, open,
                        close == '}' ? "this { is never closed; add its }"
                                     : "this [ is never closed; add its ]");
        if (*p->at == ',') {
            if (separated) slip(p, p->at, "a comma too many; remove it");
            separated = true;
            p->at++;
            continue;
        }
        if (!separated) slip(p, p->at, "a comma is missing before this; add it");
        if (!read_member(p, parent, depth)) return false;
        separated = false;
    }
    return false;
}

static cJSON *read_value(struct parser *p, int depth)
{
    skip_blanks(p);
    if (quote_length(p->at)) return read_string(p);
    if (*p->at != '{' && *p->at != '[') return read_word(p);
    if (depth == MAX_NESTING)
        return slip(p, p->at, "brackets nest over 32 deep, and a case needs 4; remove the rest");
    cJSON *parent = created(p, *p->at == '{' ? cJSON_CreateObject() : cJSON_CreateArray());
    if (parent && read_members(p, parent, depth + 1)) return parent;
    cJSON_Delete(parent);
    return NULL;
}

cJSON *syntax_parse(const char *text, const char *source, struct text *input_errors)
{
    struct parser p = {text, text, source, input_errors};
    skip_blanks(&p);
    if (source && *p.at != '{' && *p.at != '[')
        return slip(&p, p.at, "a case is a JSON object; start it with {, here");
    cJSON *root = read_value(&p, 0);
    if (!root) return NULL;
    root->valueint = 0;
    skip_blanks(&p);
    if (!*p.at) return root;
    cJSON_Delete(root);
    return slip(&p, p.at,
                "this follows the end of the case; remove it, or a } that comes too early");
}

const char *syntax_place(const char *text, const cJSON *item)
{
    return item && item->valueint ? text + item->valueint - 1 : NULL;
}
