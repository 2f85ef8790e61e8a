// SPDX-License-Identifier: GPL-3.0-or-later
// Include before any Highway header.
#pragma once

// Scalable vectors cannot be members of a struct, as our complex vectors need.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3)

// Every 64-bit ARM has NEON, which leaves nothing to choose. Highway 1.0.3 would choose it only
// beside the crypto extension, which we do not use and a Raspberry Pi 4 lacks.
#if defined(__aarch64__)
#define HWY_COMPILE_ONLY_STATIC
#endif
