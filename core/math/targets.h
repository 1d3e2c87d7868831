// The instruction sets that vector kernels are not compiled for. It must precede Highway's headers.
#pragma once

// The kernels keep vectors in arrays, which SVE and RVV forbid. SSSE3 is not worth its build time.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
