#include "body.hpp"

namespace les::data {

extern const Kernels kAvx512Kernels;
constinit const Kernels kAvx512Kernels = make_kernels("avx512");

}  // namespace les::data
