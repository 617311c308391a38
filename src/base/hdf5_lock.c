#include "hdf5_lock.h"

#include <hdf5.h>
#include <pthread.h>

#ifdef H5_HAVE_THREADSAFE
void hdf5_enter(void) {}
void hdf5_leave(void) {}
#else
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local int depth; /* a progress callback may start another run */

void hdf5_enter(void)
{
    if (depth++ == 0) pthread_mutex_lock(&turn);
}

void hdf5_leave(void)
{
    if (--depth == 0) pthread_mutex_unlock(&turn);
}
#endif
