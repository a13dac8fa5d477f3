#pragma once

/* What --version prints after the program's name, such as "0.1.0". */
extern const char coldreel_release[];
