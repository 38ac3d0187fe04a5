/* One path's kernels and their table, given its PATH, WIDTH and TARGET. Every name gets the path as a suffix. */
#ifndef OWN
#define JOINED(name, path) name##_##path
#define EXPANDED(name, path) JOINED(name, path)
#define OWN(name) EXPANDED(name, PATH)
#define QUOTED(path) #path
#define NAME_OF(path) QUOTED(path)
#define INLINE static inline __attribute__((always_inline)) TARGET
#define KERNEL static TARGET
#define UNROLLED _Pragma("GCC unroll 8")
#endif

#include "lanes.h"

#include "coefficients.h"
#if WIDTH > 1
#include "boxes.h"
#endif

static const Kernels OWN(kernels) = {
    .name = NAME_OF(PATH),
    .width = WIDTH,
    .multiply = OWN(multiply),
    .add_multiple = OWN(add_multiple),
    .measure = OWN(measure),
    .bound = OWN(bound),
    .influences = OWN(influences),
#if WIDTH > 1
    .gradient = OWN(gradient),
    .batch_values = OWN(batch_values),
    .batch_gradients = OWN(batch_gradients),
#endif
};

#undef PATH
#undef WIDTH
#undef TARGET
