#include "les/input/text/lines.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "les/input/foreign_formats.hpp"
#include "les/input/limits.hpp"
#include "les/parallel/error.hpp"

namespace les::text {
namespace {

constexpr unsigned kChunkBytes = 1U << 17U;

bool looks_binary(std::string_view start) {
  const auto is_control = [](unsigned char byte) { return byte < '\t' || (byte > '\r' && byte < '\x1A'); };
  return std::ranges::count_if(start, is_control) > 8 + std::ssize(start) / 25;
}

}  // namespace

void require_file(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || access(path.c_str(), R_OK) != 0) {
    throw InputError(fmt::format("cannot read {}: {}", path, std::strerror(errno)));
  }
  if (S_ISDIR(status.st_mode)) throw InputError(path + " is a directory; name a file");
  if (!S_ISREG(status.st_mode)) {
    throw InputError(path + " is a pipe or a device, but input is read more than once; save it to a file");
  }
}

LineReader::LineReader(std::string path, const std::string& encoding) : path_(std::move(path)) {
  require_file(path_);
  file_.reset(gzopen(path_.c_str(), "rb"));
  if (!file_) throw InputError(fmt::format("cannot read {}: {}", path_, std::strerror(errno)));
  std::error_code ignored;
  stored_bytes_ += static_cast<double>(std::filesystem::file_size(path_, ignored));
  gzbuffer(file_.get(), kChunkBytes / 2);  // requests of twice this size skip zlib's own buffer
  read_chunk();
  input::refuse_foreign_bytes(path_, raw_);
  const std::string marked = marked_encoding(raw_);
  const std::string& chosen = marked.empty() ? encoding : marked;
  if (!chosen.empty() && marked != "UTF-8") decoder_.emplace(chosen);
  append_chunk();
  if (looks_binary(text_)) {
    throw InputError(path_ +
                     " is binary, and of no known kind; les reads delimited text, HDF5 and PLINK .bed");
  }
}

bool LineReader::read_chunk() {
  const std::size_t kept = raw_.size();
  raw_.resize(kept + kChunkBytes);
  const int count = gzread(file_.get(), raw_.data() + kept, kChunkBytes);
  int status = Z_OK;
  gzerror(file_.get(), &status);
  if (status == Z_ERRNO) throw InputError(fmt::format("cannot read {}: {}", path_, std::strerror(errno)));
  if (count < 0 || status != Z_OK) {
    throw InputError(path_ + " is a truncated or damaged gzip file; copy or write it again");
  }
  raw_.resize(kept + count);
  fraction_ = static_cast<double>(gzoffset(file_.get())) / stored_bytes_;
  if (count == 0 && kept > 0) throw InputError(path_ + " is truncated within a character; copy it again");
  return count > 0;
}

void LineReader::append_chunk() {
  const std::size_t from = text_.size();
  std::string_view rest = raw_;
  if (!decoder_) {
    text_ += std::exchange(rest, {});
  } else if (!decoder_->decode(rest, text_)) {
    throw InputError(fmt::format("{}, line {}: bytes that its encoding does not allow; check --encoding",
                                 path_, number_ + 1 + std::ranges::count(text_, '\n')));
  }
  raw_.erase(0, raw_.size() - rest.size());
  unify_line_ends(from);
}

void LineReader::unify_line_ends(std::size_t from) {
  if (!after_return_ && text_.find('\r', from) == std::string::npos) return;
  char* kept = text_.data() + from;
  bool after_return = after_return_;
  for (const char byte : std::string_view(text_).substr(from)) {
    if (byte != '\n' || !after_return) *kept++ = byte == '\r' ? '\n' : byte;
    after_return = byte == '\r';
  }
  after_return_ = after_return;
  text_.resize(kept - text_.data());
}

bool LineReader::next(std::string_view& line) {
  std::size_t end = text_.find('\n', begin_);
  while (end == std::string::npos) {
    text_.erase(0, std::exchange(begin_, 0));
    const std::size_t searched = text_.size();
    if (std::ssize(text_) > limits::kLineBytes) {
      throw InputError(fmt::format("{}, line {} is longer than the limit of {} MiB; use HDF5 for such data",
                                   path_, number_ + 1, limits::kLineBytes >> 20));
    }
    if (read_chunk()) {
      append_chunk();
    } else if (text_.empty()) {
      return false;
    } else {
      text_ += '\n';
    }
    end = text_.find('\n', searched);
  }
  line = std::string_view(text_).substr(begin_, end - begin_);
  begin_ = end + 1;
  ++number_;
  return true;
}

}  // namespace les::text
