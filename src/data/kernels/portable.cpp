#include "body.hpp"

namespace les::data {

extern const Kernels kPortableKernels;
constinit const Kernels kPortableKernels = make_kernels("portable");

}  // namespace les::data
