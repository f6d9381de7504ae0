#pragma once

// The kernels, for the instruction set of the file that includes them. Nothing in this folder's headers may
// have external linkage or use an inline library function: the linker could keep a wide copy for every
// caller.

#include "coded.hpp"
#include "exact.hpp"
#include "genotypes.hpp"
#include "products.hpp"
#include "rounding.hpp"

namespace les::data {
namespace {

constexpr Kernels make_kernels(const char* name) {
  return {name,
          {dots<double>, add<double>, moments<double>, quantize<double>},
          {dots<float>, add<float>, moments<float>, quantize<float>},
          {dots<std::int8_t>, add<std::int8_t>, moments<std::int8_t>, quantize_bytes},
          {genotype_dots, genotype_add, weigh_calls, count_calls, scaled_dots, scaled_add, panel_gram,
           coded_products<FloatCodes>, coded_products<ByteCodes>},
          shorten,
          dot,
          axpy,
          rounded_dots,
          rounded_axpys,
          products<FloatProduct, float>,
          products<IntegerProduct, std::int32_t>};
}

}  // namespace
}  // namespace les::data
