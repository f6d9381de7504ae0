#include <algorithm>
#include <cstring>
#include <functional>
#include <string_view>

#include "les/files/hdf5.hpp"
#include "les/files/unicode.hpp"
#include "les/parallel/error.hpp"

namespace les::hdf5 {
namespace {

Handle utf8_type(std::size_t length) {
  Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type.get(), length);
  H5Tset_cset(type.get(), H5T_CSET_UTF8);
  if (length != H5T_VARIABLE) H5Tset_strpad(type.get(), H5T_STR_NULLPAD);
  return type;
}

/// `count` strings of the file's `type`, which `fetch` reads into the memory it is given.
data::Names fetch_strings(hid_t type, Index count, const std::function<void(void*)>& fetch) {
  data::Names names;
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    fetch(static_cast<void*>(pointers.data()));
    for (char* pointer : pointers) {
      names.push_back(text::as_utf8(pointer == nullptr ? "" : pointer));
      H5free_memory(pointer);
    }
    return names;
  }
  const std::size_t width = H5Tget_size(type);
  const bool space_padded = H5Tget_strpad(type) == H5T_STR_SPACEPAD;
  std::string block(width * count, '\0');
  fetch(block.data());
  for (Index i = 0; i < count; ++i) {
    std::string_view name(&block[i * width], strnlen(&block[i * width], width));
    if (space_padded) name = name.substr(0, name.find_last_not_of(' ') + 1);
    names.push_back(text::as_utf8(name));
  }
  return names;
}

/// MATLAB holds `count` padded strings as UTF-16, the first characters of all, then the second ones.
void append_matlab_chars(const Array& source, Index count, data::Names& names) {
  std::u16string units(source.size(), u'\0');
  source.read(H5T_NATIVE_UINT16, units.data());
  for (Index i = 0; i < count; ++i) {
    std::u16string name;
    for (Index at = i; at < std::ssize(units); at += count) name += units[at];
    name.erase(name.find_last_not_of(std::u16string_view(u" \0", 2)) + 1);
    names.push_back(text::from_utf16(name));
  }
}

}  // namespace

data::Names File::read_names(const std::string& object) const {
  const Array source = array(object);
  const Handle type = source.type();
  if (H5Tget_class(type.get()) == H5T_STRING) {
    return fetch_strings(type.get(), source.size(), [&](void* memory) { source.read(type.get(), memory); });
  }
  data::Names names;
  if (H5Tequal(type.get(), H5T_STD_REF_OBJ) > 0) {
    std::vector<hobj_ref_t> cells(source.size());
    source.read(H5T_STD_REF_OBJ, cells.data());
    for (const hobj_ref_t& cell : cells) {
      Handle target(H5Rdereference2(id(), H5P_DEFAULT, H5R_OBJECT, &cell));
      check_read(target.get(), source.place());
      const Array characters(std::move(target), source.place());
      if (H5Aexists(characters.id(), "MATLAB_empty") > 0) {
        names.push_back("");
      } else if (H5Tget_size(characters.type().get()) == sizeof(char16_t)) {
        append_matlab_chars(characters, 1, names);
      } else {
        throw InputError(source.place() + " is a cell array that holds more than text; save it with cellstr");
      }
    }
  } else if (source.shape().size() == 2 && text_attribute("MATLAB_class", object) == "char") {
    append_matlab_chars(source, source.shape()[1], names);
  } else if (source.size() > 0) {
    throw InputError(source.place() + " must hold strings (from MATLAB, save them with cellstr)");
  }
  return names;
}

std::vector<std::string> File::read_strings(const std::string& object) const {
  const data::Names names = read_names(object);
  std::vector<std::string> strings(names.size());
  for (Index i = 0; i < names.size(); ++i) strings[i] = names[i];
  return strings;
}

std::optional<std::string> File::text_attribute(const std::string& key, const std::string& object) const {
  const Handle handle = open_attribute(key, object);
  if (handle.get() < 0) return std::nullopt;
  const std::string where = place("attribute " + key);
  const Handle type(H5Aget_type(handle.get()));
  if (H5Tget_class(type.get()) != H5T_STRING) throw InputError(where + " must be a string");
  return fetch_strings(
      type.get(), 1, [&](void* memory) { check_read(H5Aread(handle.get(), type.get(), memory), where); })[0];
}

void File::write(const std::string& object, const data::Names& names) {
  std::size_t longest = 1;
  std::size_t total = 0;
  for (Index i = 0; i < names.size(); ++i) {
    const std::size_t length = names[i].size();
    longest = std::max(longest, length);
    total += length + 1;
  }
  // Fixed length is much the faster for millions of names, unless a few long ones would bloat the rest.
  const bool fixed = longest * names.size() <= 4 * total;
  std::string block(fixed ? longest * names.size() : total, '\0');
  std::vector<const char*> pointers;
  char* next = block.data();
  for (Index i = 0; i < names.size(); ++i) {
    if (!fixed) pointers.push_back(next);
    const std::size_t length = names[i].copy(next, longest);
    next += fixed ? longest : length + 1;
  }
  write_array(object, utf8_type(fixed ? longest : H5T_VARIABLE).get(), {names.size()},
              fixed ? static_cast<const void*>(block.data()) : static_cast<const void*>(pointers.data()));
}

void File::write(const std::string& object, const std::vector<std::string>& strings) {
  data::Names names;
  for (const std::string& item : strings) names.push_back(item);
  write(object, names);
}

void File::set_attribute(const std::string& key, const std::string& text, const std::string& object) {
  const char* pointer = text.c_str();
  write_attribute(key, object, utf8_type(H5T_VARIABLE).get(), static_cast<const void*>(&pointer));
}

}  // namespace les::hdf5
