cmake_minimum_required(VERSION 3.20)
project(les VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Group variable selection with the Log-Exp-Sum penalty")

option(LES_BUILD_TESTS "Build the unit tests (needs Catch2)" ON)
option(LES_WARNINGS_AS_ERRORS "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(PkgConfig REQUIRED)
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc petsc PETSc64)
find_package(Threads REQUIRED)
# Nothing here uses MPI-IO. But PETSc may load a parallel HDF5, and one library is safer than two.
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL AND NOT HDF5_PROVIDES_PARALLEL)  # its name since HDF5 2.0
  include(CheckSymbolExists)
  set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS})
  check_symbol_exists(PETSC_HAVE_HDF5 petscconf.h LES_PETSC_HAS_HDF5)
  unset(CMAKE_REQUIRED_INCLUDES)
  if(LES_PETSC_HAS_HDF5)
    message(WARNING "Found a serial HDF5, and PETSc brings one of its own. If les then fails to link or to start, "
                    "set HDF5_ROOT to the HDF5 that PETSc was built with.")
  endif()
endif()
find_package(Boost 1.71 CONFIG REQUIRED COMPONENTS program_options)
find_package(LAPACK REQUIRED)
# The C interfaces. Most optimised libraries hold them, and others come with a liblapacke or a libcblas.
include(CheckFunctionExists)
set(CMAKE_REQUIRED_LIBRARIES LAPACK::LAPACK)
foreach(interface IN ITEMS "lapacke;LAPACKE_dpstrf_work" "cblas;cblas_dgemm")
  list(POP_FRONT interface name)
  string(TOUPPER ${name} prefix)
  find_path(${prefix}_INCLUDE_DIR ${name}.h PATH_SUFFIXES openblas flexiblas REQUIRED)
  check_function_exists(${interface} LES_LAPACK_HAS_${prefix})
  if(NOT LES_LAPACK_HAS_${prefix})
    find_library(${prefix}_LIBRARY ${name} REQUIRED)
  endif()
endforeach()
unset(CMAKE_REQUIRED_LIBRARIES)
find_package(fmt REQUIRED)
find_package(ZLIB REQUIRED)
find_path(LZF_INCLUDE_DIR lzf.h PATH_SUFFIXES liblzf REQUIRED)
find_library(LZF_LIBRARY lzf REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

add_library(les_options INTERFACE)
target_include_directories(les_options INTERFACE include)
target_include_directories(les_options SYSTEM INTERFACE ${HDF5_INCLUDE_DIRS} ${LZF_INCLUDE_DIR} ${RANDOM123_INCLUDE_DIR}
                           ${LAPACKE_INCLUDE_DIR} ${CBLAS_INCLUDE_DIR})
target_compile_options(les_options INTERFACE -Wall -Wextra -Wpedantic -Wshadow -fopenmp-simd -fno-math-errno
                       $<$<BOOL:${LES_WARNINGS_AS_ERRORS}>:-Werror>)
target_link_libraries(les_options INTERFACE MPI::MPI_CXX PkgConfig::PETSC ${HDF5_LIBRARIES}
                      Boost::program_options ${LAPACKE_LIBRARY} ${CBLAS_LIBRARY} LAPACK::LAPACK
                      fmt::fmt ZLIB::ZLIB ${LZF_LIBRARY} Threads::Threads)

# One library a layer. Each may use only the layers before it.
set(LES_LAYERS parallel farm data model solver tuning study files input results cli)
set(below les_options)
foreach(layer IN LISTS LES_LAYERS)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/${layer}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(les_${layer} STATIC ${sources})
  target_link_libraries(les_${layer} PUBLIC ${below})
  set(below les_${layer})
endforeach()
target_include_directories(les_cli PUBLIC src/cli)
add_library(les_all INTERFACE)
target_link_libraries(les_all INTERFACE ${below})
target_compile_definitions(les_options INTERFACE LES_VERSION="${PROJECT_VERSION}")

# Only these files use wide instructions, and only after a check at run time.
file(GLOB kernel_sources src/data/kernels/*.cpp)
set_source_files_properties(${kernel_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-O3")
# LAPACKE brings macros, such as I, that must not reach other files.
set_source_files_properties(src/data/dense.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(src/data/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "-O3;-ffp-contract=fast;-mavx2;-mfma")
  set(avx512 -O3 -ffp-contract=fast -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
  set_source_files_properties(src/data/kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS "${avx512}")
  set_source_files_properties(src/data/kernels/avx512_vnni.cpp PROPERTIES COMPILE_OPTIONS "${avx512};-mavx512vnni")
endif()

add_executable(les src/cli/main.cpp)
target_link_libraries(les PRIVATE les_all)

include(tools/packaging.cmake)

if(LES_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
