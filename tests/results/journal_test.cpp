#include "les/results/journal.hpp"

#include <algorithm>
#include <filesystem>

#include "les/parallel/error.hpp"
#include "support/catch.hpp"
#include "support/folder.hpp"

namespace les::results {
namespace {

struct JournalOfThree {
  JournalOfThree() {
    Journal journal(path, settings, false, warn);
    for (Index task = 0; task < 3; ++task) {
      journal.append({"stage", task, true, "record " + std::to_string(task)});
      ends.push_back(std::filesystem::file_size(path));
    }
    bytes = test::bytes_of(path);
  }

  /// Resumes from `contents`, adds task 9, and checks that a second resume finds `kept` tasks and that one.
  void check_resume(const std::string& contents, std::size_t kept) const {
    folder.write("journal", contents);
    Journal(path, settings, true, warn).append({"stage", 9, false, "later"});
    const auto entries = Journal(path, settings, true, warn).take("stage");
    REQUIRE(entries.size() == kept + 1);
    for (std::size_t i = 0; i < kept; ++i) CHECK(entries[i].record == "record " + std::to_string(i));
    CHECK(entries.back().record == "later");
  }
  [[nodiscard]] std::size_t frames_before(std::size_t offset) const {
    return std::ranges::upper_bound(ends, offset) - ends.begin();
  }

  test::TemporaryFolder folder;
  std::string path = folder.path("journal");
  std::string settings = "seed = 1\n";
  Journal::Notify warn = [](const std::string&) {};
  std::vector<std::size_t> ends;
  std::string bytes;
};

}  // namespace

TEST_CASE_METHOD(JournalOfThree, "a journal cut off at any byte keeps the frames before the cut") {
  for (std::size_t size = 0; size <= bytes.size(); ++size)
    check_resume(bytes.substr(0, size), frames_before(size));
}

TEST_CASE_METHOD(JournalOfThree, "a journal damaged at any byte never gives a wrong record") {
  for (std::size_t offset = bytes.find('\n') + 1; offset < bytes.size(); ++offset) {
    std::string damaged = bytes;
    damaged[offset] ^= 0x40;
    check_resume(damaged, frames_before(offset));
  }
}

TEST_CASE_METHOD(JournalOfThree, "a journal refuses other settings and stays whole") {
  CHECK_THROWS_AS(Journal(path, "seed = 2\n", true, warn), InputError);
  CHECK_THROWS_AS(Journal(path, "seed = 1\nalpha = 2\n", true, warn), InputError);
  CHECK(Journal(path, settings, true, warn).size() == 3);
}

TEST_CASE_METHOD(JournalOfThree, "starting afresh keeps the old journal until the run succeeds") {
  Journal journal(path, "seed = 2\n", false, warn);
  CHECK(journal.take("stage").empty());
  CHECK(std::filesystem::file_size(path + ".old") == bytes.size());
  journal.remove();
  CHECK_FALSE(std::filesystem::exists(path));
  CHECK_FALSE(std::filesystem::exists(path + ".old"));
}

TEST_CASE_METHOD(JournalOfThree, "starting afresh twice keeps both old journals") {
  std::filesystem::copy_file(path, path + ".old");
  Journal journal(path, "seed = 2\n", false, warn);
  CHECK(std::filesystem::file_size(path + ".old2") == bytes.size());
  journal.remove();
  CHECK_FALSE(std::filesystem::exists(path + ".old2"));
}

}  // namespace les::results
