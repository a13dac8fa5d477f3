/* How the calling thread competes for a core. Threads that it starts afterwards inherit that. */
#pragma once

#include <stdbool.h>

/* Whether it may take the core from a running thread when it wakes. Threads that pass blocks along should
 * not: on a shared core they would switch for every message. A real-time policy is left as it is. */
void thread_set_eager(bool eager);

/* Leaves most of a busy core to other threads. */
void thread_give_way(void);
