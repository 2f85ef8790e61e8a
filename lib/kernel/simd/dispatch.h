// Include before any Highway header.
#pragma once

// Scalable vectors cannot be members of a struct, as our complex vectors need.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3)
