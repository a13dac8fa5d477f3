/* Test patterns made by ffmpeg, for those who have no videos at hand. */
#pragma once

#include "common/base/result.h"

/* Makes those that `folder` lacks, which takes a few seconds. None is ever seen half-written. */
bool samples_make(const char *folder, failure_t *why);
