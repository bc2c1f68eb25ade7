# Gives amprice::amprice (shared) and amprice::static. docs/building.md has the commands.
cmake_minimum_required(VERSION 3.22...3.25)

file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" VERSION "${version_line}")
file(STRINGS make/library.mk abi_line REGEX "^ABI := ")
string(REGEX MATCH "[0-9]+" ABI "${abi_line}")
project(amprice VERSION ${VERSION} LANGUAGES C)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml make/library.mk)

find_program(AMPRICE_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin"
  PATHS "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH
  DOC "Cargo, or a list that is a command for it")
if(NOT AMPRICE_CARGO)
  message(FATAL_ERROR "amprice needs cargo: install Rust, or set AMPRICE_CARGO.")
endif()
set(AMPRICE_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Cargo's folder, which builds may share")
set(AMPRICE_RUST_TARGET "" CACHE STRING "Rust's name for the target; by default it follows the C compiler")
option(AMPRICE_TESTS "Build the C and C++ tests, for CTest" ${PROJECT_IS_TOP_LEVEL})

include(packaging/cmake/rust-target.cmake)
include(packaging/cmake/package.cmake)
if(WIN32)
  include(packaging/cmake/windows.cmake)
else()
  include(packaging/cmake/unix.cmake)
endif()

# The published crate holds neither the tests nor the add-in.
if(AMPRICE_TESTS AND EXISTS "${PROJECT_SOURCE_DIR}/ffi-tests")
  enable_testing()
  add_subdirectory(ffi-tests)
endif()
if(WIN32 AND EXISTS "${PROJECT_SOURCE_DIR}/excel")
  option(AMPRICE_EXCEL "Build the Excel add-in" ${PROJECT_IS_TOP_LEVEL})
  if(AMPRICE_EXCEL)
    add_subdirectory(excel)
  endif()
endif()
