#include "les/io/text/unicode.hpp"

#include <iconv.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdint>

#include "les/parallel/error.hpp"

namespace les::io::text {
namespace {

constexpr std::string_view kReplacementCharacter = "\xEF\xBF\xBD";

/// Decodes everything, with a replacement character for each invalid unit of `unit_bytes`.
std::string decode_leniently(const Decoder& decoder, std::string_view bytes, std::size_t unit_bytes) {
  std::string utf8;
  for (decoder.decode(bytes, utf8); !bytes.empty(); decoder.decode(bytes, utf8)) {
    utf8 += kReplacementCharacter;
    bytes.remove_prefix(std::min(unit_bytes, bytes.size()));
  }
  return utf8;
}

unsigned lower_case(unsigned code) {
  const bool latin = code >= 0xC0 && code <= 0xDE && code != 0xD7;
  const bool greek = code >= 0x391 && code <= 0x3A9;
  const bool cyrillic = code >= 0x410 && code <= 0x42F;
  return latin || greek || cyrillic ? code + 0x20 : code;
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

bool is_utf8(std::string_view bytes) {
  int awaited = 0;
  for (const char byte : bytes) {
    const int ones = std::countl_one(static_cast<unsigned char>(byte));
    if ((awaited > 0) != (ones == 1) || ones > 4) return false;
    awaited = ones > 1 ? ones - 1 : awaited - ones;
  }
  return awaited == 0;
}

std::string as_utf8(std::string_view bytes) {
  if (is_utf8(bytes)) return std::string(bytes);
  static const Decoder decoder("WINDOWS-1252");
  return decode_leniently(decoder, bytes, 1);
}

std::string from_utf16(std::u16string_view units) {
  static const Decoder decoder(std::endian::native == std::endian::little ? "UTF-16LE" : "UTF-16BE");
  return decode_leniently(decoder, {reinterpret_cast<const char*>(units.data()), 2 * units.size()}, 2);
}

std::string fold_case(std::string_view utf8) {
  std::string folded(utf8);
  for (std::size_t i = 0; i < folded.size(); ++i) {
    const auto lead = static_cast<unsigned char>(folded[i]);
    if (lead >= 'A' && lead <= 'Z') folded[i] = static_cast<char>(lead - 'A' + 'a');
    if (std::countl_one(lead) != 2 || i + 1 == folded.size()) continue;
    const unsigned code =
        lower_case((lead & 0x1FU) << 6U | (static_cast<unsigned char>(folded[i + 1]) & 0x3FU));
    folded[i] = static_cast<char>(0xC0U | code >> 6U);
    folded[++i] = static_cast<char>(0x80U | (code & 0x3FU));
  }
  return folded;
}

}  // namespace les::io::text
