# macOS with no Apple SDK: clang, Rust's ld64.lld, and Zig's copies of the headers and of libSystem's stub.
# SDK is a folder that make/macos.mk lays out. There is no C++ library.
set(CMAKE_SYSTEM_NAME Darwin)
set(CMAKE_SYSTEM_PROCESSOR arm64)
set(CMAKE_SYSTEM_VERSION 20.0)
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES SDK)

set(CMAKE_C_COMPILER clang)
set(CMAKE_C_COMPILER_TARGET arm64-apple-macos11)
set(CMAKE_OSX_SYSROOT "${SDK}")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-fuse-ld=lld -B\"${SDK}\"")
set(CMAKE_SHARED_LINKER_FLAGS_INIT "${CMAKE_EXE_LINKER_FLAGS_INIT}")
# CMake allows run paths only once sw_vers has given it a version.
set(ENV{PATH} "${SDK}:$ENV{PATH}")
