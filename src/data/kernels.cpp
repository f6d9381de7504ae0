#include "les/data/kernels.hpp"

#include <cstdlib>
#include <string_view>

namespace les::data {

extern const Kernels kAvx512VnniKernels;
extern const Kernels kAvx512Kernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kPortableKernels;

const Kernels* find_kernels(const char* name) {
  const std::string_view wanted(name);
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    if (wanted == "avx512vnni" && __builtin_cpu_supports("avx512vnni")) return &kAvx512VnniKernels;
    if (wanted == "avx512") return &kAvx512Kernels;
  }
  if (wanted == "avx2" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return &kAvx2Kernels;
#endif
  return wanted == "portable" ? &kPortableKernels : nullptr;
}

const Kernels& kernels() {
  static const Kernels& chosen = []() -> const Kernels& {
    const char* requested = std::getenv("LES_KERNELS");
    for (const char* name : {requested != nullptr ? requested : "", "avx512vnni", "avx512", "avx2"}) {
      if (const Kernels* found = find_kernels(name)) return *found;
    }
    return kPortableKernels;
  }();
  return chosen;
}

}  // namespace les::data
