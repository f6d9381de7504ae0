#include "les/files/unicode.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>

#include "les/parallel/error.hpp"

namespace les::text {
namespace {

constexpr std::string_view kReplacementCharacter = "\xEF\xBF\xBD";

// Latin-1's accented letters, and the letter and the combining accent that each may be written as.
constexpr std::u32string_view kAccented = U"àáâãäåçèéêëìíîïñòóôõöùúûüý";
constexpr std::string_view kLetters = "aaaaaaceeeeiiiinooooouuuuy";
constexpr std::u32string_view kAccents =
    U"\u0300\u0301\u0302\u0303\u0308\u030A\u0327\u0300\u0301\u0302\u0308\u0300\u0301\u0302\u0308"
    U"\u0303\u0300\u0301\u0302\u0303\u0308\u0300\u0301\u0302\u0308\u0301";
static_assert(kLetters.size() == kAccented.size() && kAccents.size() == kAccented.size());

/// Takes the first character off `utf8`.
inline char32_t take_character(std::string_view& utf8) {
  const auto lead = static_cast<unsigned char>(utf8.front());
  const std::size_t length = std::clamp<std::size_t>(std::countl_one(lead), 1, utf8.size());
  char32_t code = length == 1 ? lead : lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) code = code << 6U | (static_cast<unsigned char>(utf8[i]) & 0x3FU);
  utf8.remove_prefix(length);
  return code;
}

char32_t narrow_lower_case(char32_t code) {
  if (code == U'\u00A0' || code == U'\u202F') return U' ';
  if (code >= U'！' && code <= U'～') code -= U'！' - U'!';
  const bool latin = (code >= U'A' && code <= U'Z') || (code >= U'À' && code <= U'Þ' && code != U'×');
  const bool greek = code >= U'Α' && code <= U'Ω';
  const bool cyrillic = code >= U'А' && code <= U'Я';
  return latin || greek || cyrillic ? code + 0x20 : code;
}

void append_two_bytes(char32_t code, std::string& utf8) {
  utf8 += static_cast<char>(0xC0U | code >> 6U);
  utf8 += static_cast<char>(0x80U | (code & 0x3FU));
}

}  // namespace

Decoder::Decoder(const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw InputError("unknown encoding '" + encoding + "'; `iconv --list` shows the names for --encoding");
  }
  converter_.reset(converter, iconv_close);
}

bool Decoder::decode(std::string_view& bytes, std::string& utf8) const {
  char* from = const_cast<char*>(bytes.data());  // iconv only reads it
  std::size_t left = bytes.size();
  std::size_t room = 4 * left;
  utf8.resize(utf8.size() + room);
  char* to = utf8.data() + utf8.size() - room;
  const bool stopped = iconv(converter_.get(), &from, &left, &to, &room) == static_cast<std::size_t>(-1);
  const bool invalid = stopped && errno == EILSEQ;
  utf8.resize(utf8.size() - room);
  bytes.remove_prefix(bytes.size() - left);
  return !invalid;
}

std::size_t character_length(std::string_view bytes) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(bytes[i]); };
  if (byte(0) < 0x80) return 1;
  const std::size_t length = std::countl_one(byte(0));
  if (byte(0) < 0xC2 || byte(0) > 0xF4 || bytes.size() < length) return 0;
  for (std::size_t i = 1; i < length; ++i) {
    if (std::countl_one(byte(i)) != 1) return 0;
  }
  const unsigned start = byte(0) * 0x100U + byte(1);
  const bool is_overlong = (start >= 0xE080 && start < 0xE0A0) || (start >= 0xF080 && start < 0xF090);
  const bool is_no_character = (start >= 0xEDA0 && start < 0xEE00) || start >= 0xF490;
  return is_overlong || is_no_character ? 0 : length;
}

bool is_utf8(std::string_view bytes) {
  while (!bytes.empty() && character_length(bytes) > 0) bytes.remove_prefix(character_length(bytes));
  return bytes.empty();
}

std::string as_utf8(std::string_view bytes) {
  if (is_utf8(bytes)) return std::string(bytes);
  static const Decoder decoder("WINDOWS-1252");
  std::string utf8;
  while (!bytes.empty()) {
    const std::size_t length = character_length(bytes);
    std::string_view stray = bytes.substr(0, 1);
    utf8 += bytes.substr(0, length);
    if (length == 0 && !decoder.decode(stray, utf8)) utf8 += kReplacementCharacter;
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return utf8;
}

std::string marked_encoding(std::string& start) {
  using namespace std::string_view_literals;
  constexpr std::array kMarks{std::pair{"\xEF\xBB\xBF"sv, "UTF-8"}, std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                              std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"}, std::pair{"\xFF\xFE"sv, "UTF-16LE"},
                              std::pair{"\xFE\xFF"sv, "UTF-16BE"}};
  for (const auto& [mark, encoding] : kMarks) {
    if (!start.starts_with(mark)) continue;
    start.erase(0, mark.size());
    return encoding;
  }
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  if (zeros[1] > start.size() / 4 && zeros[0] < start.size() / 16) return "UTF-16LE";
  if (zeros[0] > start.size() / 4 && zeros[1] < start.size() / 16) return "UTF-16BE";
  return "";
}

std::string from_utf16(std::u16string_view units) {
  static const Decoder decoder(std::endian::native == std::endian::little ? "UTF-16LE" : "UTF-16BE");
  std::string_view bytes(reinterpret_cast<const char*>(units.data()), 2 * units.size());
  std::string utf8;
  for (decoder.decode(bytes, utf8); !bytes.empty(); decoder.decode(bytes, utf8)) {
    utf8 += kReplacementCharacter;
    bytes.remove_prefix(2);
  }
  return utf8;
}

std::string compose_accents(std::string_view utf8) {
  std::string composed;
  while (!utf8.empty()) {
    const std::string_view before = utf8;
    const char32_t code = take_character(utf8);
    const char32_t letter = composed.empty() ? 0 : static_cast<unsigned char>(composed.back());
    std::size_t at = kAccents.find(code);
    while (at != std::u32string_view::npos && (letter | 0x20U) != static_cast<char32_t>(kLetters[at])) {
      at = kAccents.find(code, at + 1);
    }
    if (at == std::u32string_view::npos) {
      composed += before.substr(0, before.size() - utf8.size());
    } else {
      composed.pop_back();
      append_two_bytes(kAccented[at] - (letter < U'a' ? 0x20 : 0), composed);
    }
  }
  return composed;
}

std::string fold(std::string_view utf8) {
  std::string folded;
  bool accents = false;
  while (!utf8.empty()) {
    const std::string_view before = utf8;
    const char32_t code = narrow_lower_case(take_character(utf8));
    if (code < 0x80) {
      folded += static_cast<char>(code);
    } else if (code == U'ß') {
      folded += "ss";  // its upper case is SS
    } else if (code < 0x800) {
      append_two_bytes(code, folded);
      accents = true;
    } else {
      folded += before.substr(0, before.size() - utf8.size());
    }
  }
  return accents ? compose_accents(folded) : folded;
}

std::string shown(std::string_view bytes) {
  constexpr std::size_t kLongest = 80;
  const std::string utf8 = as_utf8(bytes);
  std::string_view rest = utf8;
  while (!rest.empty() && utf8.size() - rest.size() < kLongest) take_character(rest);
  std::string start = utf8.substr(0, utf8.size() - rest.size());
  std::ranges::replace_if(
      start, [](unsigned char byte) { return byte < ' '; }, ' ');
  return "'" + start + (rest.empty() ? "'" : "...'");
}

}  // namespace les::text
