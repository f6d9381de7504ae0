#define CATCH_CONFIG_RUNNER
#include "les/parallel/runtime.hpp"
#include "support/catch.hpp"

int main(int argc, char** argv) {
  const les::parallel::Runtime runtime({});
  return Catch::Session().run(argc, argv);
}
