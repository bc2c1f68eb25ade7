# A dependent that takes amprice in the way that WAY names. It asks for no C++ standard of its own.
cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)

if(WAY STREQUAL "add_subdirectory")
  add_subdirectory("${SOURCE}" amprice)
elseif(WAY STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(amprice SOURCE_DIR "${SOURCE}")
  FetchContent_MakeAvailable(amprice)
else()
  find_package(amprice 0.1 REQUIRED)
endif()

add_executable(with_shared price.c)
target_link_libraries(with_shared amprice::amprice)

add_executable(with_static price.cpp)
target_link_libraries(with_static amprice::static)

# A library that passes amprice on to its own dependents.
add_library(passes_on INTERFACE)
target_link_libraries(passes_on INTERFACE amprice::amprice amprice::static)
install(TARGETS passes_on EXPORT consumer)
install(EXPORT consumer DESTINATION lib/cmake/consumer)
export(EXPORT consumer)
