/* Time, in seconds. Models and policies are given a time; they never call these. */
#pragma once

double clock_now_s(void);  /* monotonic; means nothing to another node */
double clock_wall_s(void); /* since 1970 */
