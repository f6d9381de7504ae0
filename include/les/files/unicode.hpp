#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace les::text {

/// Converts a stream of bytes to UTF-8, with iconv.
class Decoder {
 public:
  /// Throws InputError when iconv does not know `encoding`.
  explicit Decoder(const std::string& encoding);
  /// Appends what it can of `bytes` to `utf8`, and leaves an incomplete last character in `bytes`. False
  /// when it stopped at an invalid one.
  bool decode(std::string_view& bytes, std::string& utf8) const;

 private:
  std::shared_ptr<void> converter_;
};

/// The encoding that the start of a file gives away, if any. Removes a byte-order mark.
std::string marked_encoding(std::string& start);

/// The length of the UTF-8 character that starts `bytes`; 0 when they start none.
std::size_t character_length(std::string_view bytes);
bool is_utf8(std::string_view bytes);
/// Bytes that are not UTF-8 are read as Windows-1252.
std::string as_utf8(std::string_view bytes);
std::string from_utf16(std::u16string_view units);
/// Joins a letter and a combining accent, as macOS stores them, where Latin-1 has the pair as one letter.
std::string compose_accents(std::string_view utf8);
/// Equal for spellings that differ only in letter case, in width, in no-break spaces or in how accents are
/// stored. It covers the Latin-1, Greek and Cyrillic alphabets, whatever the locale.
std::string fold(std::string_view utf8);
/// For a message: in quotes, on one line and not too long.
std::string shown(std::string_view bytes);

}  // namespace les::text
