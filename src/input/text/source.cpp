#include "les/input/text/source.hpp"

#include <cmath>

namespace les::input {

std::unique_ptr<Source> open_text(const Request& request, Notes& notes) {
  return std::make_unique<TextSource>(request, notes);
}

double TextSource::indicator(const Origin& origin, std::string_view cell) const {
  const auto& levels = level_of_word_.at(origin.variable);
  const auto found = levels.find(text::plain_blanks(text::clean(cell)));
  return found == levels.end() ? text::kNaN : found->second == origin.level ? 1 : 0;
}

template <class T>
inline T TextSource::value(const Origin& origin, std::string_view cell) {
  const double number = origin.level == kAbsent ? census_->number(cell) : indicator(origin, cell);
  if constexpr (std::is_integral_v<T>) {
    if (!(std::abs(number) <= 127)) return kMissingByte;
  }
  return static_cast<T>(number);
}

template <class T>
void TextSource::read_by_samples(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) {
  const Index width = std::ssize(wanted);
  const Index height = std::clamp<Index>(tile_bytes / (width * Index{sizeof(T)}), 1, rows);
  std::vector<T> values(height * width);
  std::vector<Index> offsets(width);
  for (Index k = 0; k < width; ++k) offsets[k] = k;
  oriented_.for_each_record([&](Index row, std::span<const std::string_view> cells) {
    const Index within = row % height;
    T* to = &values[within * width];
    for (const Index column : wanted) *to++ = value<T>(origins_[column], cells[origins_[column].variable]);
    if (within + 1 == height || row + 1 == rows)
      sink({row - within, within + 1, 0, offsets, width, values.data()});
  });
}

template <class T>
void TextSource::read_by_variables(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) {
  const Index count = std::ssize(wanted);
  const Index width = std::clamp<Index>(tile_bytes / (rows * Index{sizeof(T)}), 1, count);
  std::vector<T> values(rows * width);
  std::vector<Index> offsets;
  Index next = 0;
  oriented_.for_each_record([&](Index variable, std::span<const std::string_view> cells) {
    while (next < count && origins_[wanted[next]].variable == variable) {
      offsets.push_back(std::ssize(offsets) * rows);
      T* to = &values[offsets.back()];
      for (const std::string_view cell : cells) *to++ = value<T>(origins_[wanted[next]], cell);
      if (++next < count && std::ssize(offsets) < width) continue;
      sink({0, rows, next - std::ssize(offsets), offsets, 1, values.data()});
      offsets.clear();
    }
  });
}

void TextSource::read(std::span<const Index> wanted, Index tile_bytes, const TileSink& sink) {
  if (wanted.empty()) return;
  // Tiles span whole rows, so only a larger one gives each column more than a cache line.
  const Index band_bytes = std::max(tile_bytes, Index{8} << 20);
  const auto read_as = [&]<class T>(T) {
    oriented_.transposed() ? read_by_variables<T>(wanted, tile_bytes, sink)
                           : read_by_samples<T>(wanted, band_bytes, sink);
  };
  tile_format.storage == data::Storage::kInt8 ? read_as(std::int8_t{}) : read_as(double{});
}

}  // namespace les::input
