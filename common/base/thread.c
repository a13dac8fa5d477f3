#include "common/base/thread.h"

#include <sched.h>
#include <sys/resource.h>

enum { GIVE_WAY_NICENESS = 10 };

void thread_set_eager(bool eager) {
    if (sched_getscheduler(0) == (eager ? SCHED_BATCH : SCHED_OTHER))
        sched_setscheduler(0, eager ? SCHED_OTHER : SCHED_BATCH, &(struct sched_param){0});
}

void thread_give_way(void) {
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + GIVE_WAY_NICENESS);
}
