find_package(Catch2 REQUIRED)

add_library(les_test_main STATIC support/main.cpp)
target_include_directories(les_test_main PUBLIC .)
target_link_libraries(les_test_main PUBLIC les_options Catch2::Catch2)
# Optimising Catch2 takes longer than running most tests.
target_compile_options(les_test_main PRIVATE -O0)
target_compile_definitions(les_test_main PUBLIC LES_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# One binary a layer, each run on 1, 2 and 3 ranks.
foreach(layer IN LISTS LES_LAYERS)
  file(GLOB sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(test_${layer} ${sources})
  target_link_libraries(test_${layer} PRIVATE les_${layer} les_test_main)
  if(NOT layer STREQUAL solver)
    target_compile_options(test_${layer} PRIVATE -O0)
  endif()
  foreach(ranks 1 2 3)
    add_test(NAME ${layer}_on_${ranks}
             COMMAND ${PROJECT_SOURCE_DIR}/tools/mpirun-local -n ${ranks} $<TARGET_FILE:test_${layer}>)
    set_tests_properties(${layer}_on_${ranks} PROPERTIES PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endforeach()
