#include "common/base/release.h"

const char coldreel_release[] = COLDREEL_RELEASE;
