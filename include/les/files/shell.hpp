#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace les::files {

/// The words as one line that a POSIX shell reads back unchanged.
std::string shell_line(const std::vector<std::string>& words);

/// A command that writes converted.h5ad. `reading` is Python that gives the AnnData of sys.argv[1], which is
/// `path`.
std::string to_h5ad_command(std::string_view modules, std::string_view reading, const std::string& path);

}  // namespace les::files
