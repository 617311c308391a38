#include "backends.h"

#include "base/cores.h"
#include "base/error.h"
#include "base/machine.h"
#include "base/plugins.h"
#include "ref/ref.h"

#include <dlfcn.h>
#include <stdlib.h>

enum { MAX_THREADS = 1024 };

static struct backend *opened(struct backend *backend, picrom_error *error)
{
    if (!backend) fail_memory(error);
    const double room = backend ? free_addresses(backend->threads) : 0;
    if (room < 0)
        fail(&backend->failure, PICROM_BAD_INPUT,
             "`ulimit -v` or `ulimit -d` is at least %s too low for any run; raise it, or lower "
             "--threads",
             byte_size(-room).text);
    if (!backend || !backend->failure.status) return backend;
    *error = backend->failure;
    backend->ops.destroy(backend);
    return NULL;
}

/* The CUDA plug-in's libraries take 250 MB and a tenth of a second to load, so the driver is looked
 * for first. */
static bool has_driver(void) { return dlopen("libcuda.so.1", RTLD_LAZY) != NULL; }

static const struct plugin *load_plugin(picrom_error *error)
{
    const char *remedy = "rebuild picrom with the CUDA toolkit's nvcc on the PATH";
    if (!has_driver()) {
        fail(error, PICROM_DEVICE,
             "no NVIDIA driver is installed; install one, or use --backend cpu");
        return NULL;
    }
    const struct plugin *plugin = plugin_load(PLUGIN_FILE, PLUGIN_SYMBOL, remedy, error);
    if (!plugin || plugin->backend_size == sizeof(struct backend)) return plugin;
    fail(error, PICROM_DEVICE, PLUGIN_FILE " is from another build; %s", remedy);
    return NULL;
}

struct backend *cuda_open(int device, int threads, picrom_error *error)
{
    const struct plugin *plugin = load_plugin(error);
    return plugin ? opened(plugin->create(device, threads), error) : NULL;
}

/* The processes of a machine take its devices in turn, from the one asked for. */
static struct backend *cuda_open_shared(const struct link *link, int first, int threads,
                                        picrom_error *error)
{
    const struct plugin *plugin = link->local_count > 1 ? load_plugin(error) : NULL;
    const int devices = plugin ? plugin->count_devices() - first : 0;
    return cuda_open(devices > 0 ? first + link->local_process % devices : first, threads, error);
}

static bool check_options(const picrom_options *options, const char *name, picrom_error *error)
{
    if (word_index("auto|ref|cpu|cuda", name) < 0)
        return fail(error, PICROM_BAD_INPUT,
                    "--backend: must be auto, ref, cpu or cuda, not \"%.60s\"", name);
    if (options->threads < 0 || options->threads > MAX_THREADS)
        return fail(error, PICROM_BAD_INPUT, "--threads: must be from 1 to %d, not %d", MAX_THREADS,
                    options->threads);
    if (options->threads > 1 && strcmp(name, "ref") == 0)
        return fail(
            error, PICROM_BAD_INPUT,
            "--threads: the back end ref has one thread; drop this flag, or use --backend cpu");
    if (options->device < 0 || (options->device > 0 && word_index("auto|cuda", name) < 0))
        return fail(error, PICROM_BAD_INPUT,
                    "--device: counts from 0, and goes with --backend cuda only");
    return true;
}

/* The GPU, if there is one and it would finish sooner than the CPU; otherwise NULL. */
static struct backend *cuda_if_worthwhile(const struct link *link, int threads,
                                          const struct work *work, struct backend_choice *choice)
{
    if (!has_driver()) {
        text_add(&choice->reason, "no NVIDIA driver is installed");
        return NULL;
    }
    /* Processes must all choose alike, whatever their cores and cards. */
    const bool weighed = work && link->count <= 1;
    const double on_cpu = weighed ? nominal_cpu_seconds(*work, threads) : INFINITY;
    if (on_cpu < GPU_START_SECONDS) {
        text_add(&choice->reason, "the CPU needs less time than starting one does; --backend cuda "
                                  "takes it anyway");
        return NULL;
    }
    picrom_error absence = {0};
    struct backend *backend = cuda_open_shared(link, 0, threads, &absence);
    if (!backend) {
        const struct plugin *plugin = load_plugin(&(picrom_error){0});
        choice->unusable = !plugin || plugin->count_devices() != 0;
        text_add(&choice->reason, "%s", absence.message);
        return NULL;
    }
    if (!weighed) return backend;
    const double on_gpu = nominal_gpu_seconds(*work, &backend->card);
    text_add(&choice->reason,
             "%s does %.0f billion operations on doubles a second, which by a rough count makes %s "
             "against %s on the CPU",
             backend->device, backend->card.double_rate / 1e9, duration(on_gpu).text,
             duration(on_cpu).text);
    if (on_gpu < on_cpu) return backend;
    text_add(&choice->reason, "; --backend cuda takes it anyway");
    backend->ops.destroy(backend);
    return NULL;
}

struct backend *backend_open(const picrom_options *options, const struct link *link,
                             const struct work *work, struct backend_choice *choice,
                             picrom_error *error)
{
    const char *name = options->backend ? options->backend : "auto", *isa = getenv("PICROM_ISA");
    const int threads = options->threads ? options->threads : default_threads(link->local_count);
    prepare_for_forks();
    if (isa && !*isa) isa = NULL;
    if (!check_options(options, name, error)) return NULL;
    if (strcmp(name, "ref") == 0) return opened(ref_create(), error);
    if (strcmp(name, "cuda") == 0 || options->device > 0) {
        picrom_error absence = {0};
        struct backend *backend = cuda_open_shared(link, options->device, threads, &absence);
        if (!backend) fail(error, PICROM_BAD_INPUT, "--backend cuda: %s", absence.message);
        return backend;
    }
    struct backend *gpu =
        strcmp(name, "auto") == 0 && !isa ? cuda_if_worthwhile(link, threads, work, choice) : NULL;
    return gpu ? gpu : opened(cpu_create(isa, threads), error);
}

void backend_name(const struct backend *backend, struct text *text)
{
    if (*backend->device)
        text_add(text, "%s (%s, %s)", backend->name, backend->device, backend->isa);
    else
        text_add(text, "%s (%s, %d thread%s)", backend->name, backend->isa, backend->threads,
                 backend->threads == 1 ? "" : "s");
}
