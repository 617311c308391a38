/* OpenBLAS starts a thread per core as it loads, each of which maps 128 MB. Under `ulimit -v` those
 * threads may retry for ever, and picrom never uses them. Only OPENBLAS_NUM_THREADS can prevent
 * them, and a change to the environment this early is lost when the C library starts. So under such
 * a limit the program executes itself again with that variable set. */
#include <stdbool.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static bool is_limited(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

static void restart_if_limited(int count, char **words, char **environment)
{
    static char setting[] = "OPENBLAS_NUM_THREADS=1";
    (void)count;
    if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA)) return;
    size_t length = 0;
    /* If a variable is in the environment several times, its first value counts. */
    while (environment[length] && strncmp(environment[length], setting, sizeof setting - 2) != 0)
        length++;
    if (environment[length] && strcmp(environment[length], setting) == 0) return;
    while (environment[length]) length++;
    char *changed[length + 2];
    changed[0] = setting;
    memcpy(changed + 1, environment, (length + 1) * sizeof *changed);
    char program[4096] = {0};
    if (readlink("/proc/self/exe", program, sizeof program - 1) > 0)
        execve(program, words, changed);
}

/* Functions in .preinit_array run before any shared library is initialised. */
__attribute__((section(".preinit_array"),
               used)) static void (*const first)(int, char **, char **) = restart_if_limited;
