#include "body.hpp"

namespace les::data {

extern const Kernels kAvx512VnniKernels;
constinit const Kernels kAvx512VnniKernels = make_kernels("avx512vnni");

}  // namespace les::data
