/* Turns a want into pulls: how far ahead to fetch, and which blocks are somebody's business already. */
#pragma once

#include "edge/fetch/want.h"

/* False if the want's next block is missing and there is nowhere to ask for it. */
bool schedule_want(want_t *want, double now_s);
