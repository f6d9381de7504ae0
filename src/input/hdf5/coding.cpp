#include "les/input/hdf5/coding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "les/files/unicode.hpp"
#include "les/input/text/cells.hpp"

namespace les::input {
namespace {

std::vector<Hdf5Coding::Level> enumeration_levels(const hdf5::Array& array) {
  const hdf5::Handle type = array.type();
  const std::size_t width = H5Tget_size(type.get());
  std::vector<Hdf5Coding::Level> levels(std::max(H5Tget_nmembers(type.get()), 0));
  for (unsigned i = 0; i < levels.size(); ++i) {
    char* name = H5Tget_member_name(type.get(), i);
    levels[i].name = text::as_utf8(name == nullptr ? "" : name);
    H5free_memory(name);
    std::string code(std::max(width, sizeof(double)), '\0');
    hdf5::check_read(H5Tget_member_value(type.get(), i, code.data()), array.place());
    levels[i].bytes = code.substr(0, width);
    hdf5::check_read(
        H5Tconvert(number_type(array).get(), H5T_NATIVE_DOUBLE, 1, code.data(), nullptr, H5P_DEFAULT),
        array.place());
    std::memcpy(&levels[i].number, code.data(), sizeof(double));
  }
  std::ranges::sort(levels, {}, &Hdf5Coding::Level::number);
  return levels;
}

bool are_logical(const std::vector<Hdf5Coding::Level>& levels) {
  const auto count = [&](const char* name) {
    return std::ranges::count(levels, name, &Hdf5Coding::Level::name);
  };
  const Index truths = count("FALSE") + count("TRUE");
  return truths > 0 && truths + count("NA") == std::ssize(levels);
}

std::vector<double> declared_missing(const hdf5::File& file, const std::string& object,
                                     const hdf5::Array& array) {
  if (H5Aexists(array.id(), "missing_value") <= 0) return {};
  const hdf5::Handle attribute(H5Aopen(array.id(), "missing_value", H5P_DEFAULT));
  if (H5Tget_class(hdf5::Handle(H5Aget_type(attribute.get())).get()) == H5T_STRING) {
    // A word such as NA cannot occur among numbers.
    const std::optional<double> number =
        text::as_number(file.text_attribute("missing_value", object).value_or(""));
    return number ? std::vector{*number} : std::vector<double>();
  }
  const hssize_t count = H5Sget_simple_extent_npoints(hdf5::Handle(H5Aget_space(attribute.get())).get());
  std::vector<double> values(std::max<hssize_t>(count, 0));
  if (values.empty() || H5Aread(attribute.get(), H5T_NATIVE_DOUBLE, values.data()) < 0) return {};
  return values;
}

}  // namespace

hdf5::Handle number_type(const hdf5::Array& array) {
  hdf5::Handle type = array.type();
  return H5Tget_class(type.get()) == H5T_ENUM ? hdf5::Handle(H5Tget_super(type.get())) : std::move(type);
}

bool written_by_rhdf5(const hdf5::Array& array) {
  return H5Aexists(array.id(), "rhdf5-NA.OK") > 0;
}

Hdf5Coding::Hdf5Coding(const hdf5::File& file, const std::string& object, const hdf5::Array& array) {
  const hdf5::Handle type = array.type();
  const H5T_class_t kind = H5Tget_class(type.get());
  const auto bytes = static_cast<int>(H5Tget_size(type.get()));
  if (kind == H5T_ENUM) {
    levels = enumeration_levels(array);
    logical = are_logical(levels);
    for (Level& level : std::span(levels).first(logical ? levels.size() : 0)) {
      level.number = level.name == "NA"     ? std::numeric_limits<double>::quiet_NaN()
                     : level.name == "TRUE" ? 1
                                            : 0;
    }
  }
  if (kind != H5T_INTEGER && kind != H5T_FLOAT) return;

  missing = declared_missing(file, object, array);
  if (kind == H5T_FLOAT && bytes == sizeof(float)) {
    for (double& value : missing) value = static_cast<float>(value);
  }
  // R's integer NA is -2^31. A narrower type clips it to its own least value, and a wider one keeps it.
  if (kind == H5T_INTEGER && H5Tget_sign(type.get()) == H5T_SGN_2) {
    const double least = -std::ldexp(1.0, 8 * bytes - 1);
    if (bytes >= 4 || file.text_attribute("storage.mode", object) == "logical") {
      missing.push_back(least);
    } else if (missing.empty()) {
      suspect = least;
    }
  }
  if (bytes >= 4 && written_by_rhdf5(array)) missing.push_back(-0x1p31);
}

std::string Hdf5Coding::suspect_warning(const hdf5::Array& array) const {
  return fmt::format(
      "{0} holds {1}, which is what R's NA becomes in this type; it is taken as a number. If it means "
      "missing, give the dataset the attribute missing_value = {1}",
      array.place(), suspect.value_or(0));
}

void check_stored_values(const hdf5::Array& array, Notes& notes) {
  if (array.check_storage()) return;
  const hdf5::Handle creation(H5Dget_create_plist(array.id()));
  double fill = 0;
  const bool is_number = H5Pget_fill_value(creation.get(), H5T_NATIVE_DOUBLE, &fill) >= 0;
  if (is_number && std::isnan(fill)) return;  // missing, and treated so
  notes.warn(fmt::format(
      "{} was never written in full, and the rest reads as {}; if that is not meant, write it again",
      array.place(), is_number ? fmt::to_string(fill) : "empty"));
}

}  // namespace les::input
