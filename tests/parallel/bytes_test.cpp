
#include "les/parallel/bytes.hpp"

#include "support/catch.hpp"

namespace les::parallel {

TEST_CASE("packed values come back whole, and a cut record is refused") {
  const std::vector<std::string> words{"alpha", "", "lambda"};
  const std::string bytes = pack(words);
  CHECK(unpack<std::vector<std::string>>(bytes) == words);
  CHECK_THROWS(unpack<std::vector<std::string>>(bytes.substr(0, bytes.size() - 1)));
}

}  // namespace les::parallel
