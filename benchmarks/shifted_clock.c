/* Preloaded by mornings.py. Adds to the wall clock the seconds in the file $CLOCK_OFFSET, a 64-bit integer.
 * libfaketime 0.9.10 would also shift the monotonic clock, or else break Python's sleep. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    static int (*true_clock)(clockid_t, struct timespec *);
    static volatile int64_t *offset;
    if (!offset) {
        int file = open(getenv("CLOCK_OFFSET"), O_RDONLY);
        true_clock = dlsym(RTLD_NEXT, "clock_gettime");
        offset = mmap(NULL, sizeof *offset, PROT_READ, MAP_SHARED, file, 0);
        close(file);
    }
    int status = true_clock(clock, now);
    if (clock == CLOCK_REALTIME) now->tv_sec += *offset;
    return status;
}

int gettimeofday(struct timeval *now, void *zone) {
    struct timespec precise;
    clock_gettime(CLOCK_REALTIME, &precise);
    *now = (struct timeval){precise.tv_sec, precise.tv_nsec / 1000};
    return 0;
}
