# A dependent of an installed copy, in C alone, so that it builds for every system.
cmake_minimum_required(VERSION 3.16)
project(dependent C)
find_package(amprice 0.1 REQUIRED NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH PATHS "${INSTALLED}")

foreach(library amprice static)
  add_executable(with_${library} ../../../ffi-tests/abi.c)
  target_link_libraries(with_${library} amprice::${library})
  # Windows looks for a DLL beside the program.
  set_target_properties(with_${library} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${INSTALLED}/bin" SUFFIX .exe)
endforeach()
