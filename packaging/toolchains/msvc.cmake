# Microsoft's ABI with no Microsoft SDK: clang-cl, Rust's lld-link, and the C runtime of Debian's libwine-dev.
# SDK is a folder that make/windows.mk lays out. There is no C++ library.
set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES SDK)

set(CMAKE_C_COMPILER "${SDK}/clang-cl")
set(CMAKE_C_COMPILER_TARGET x86_64-pc-windows-msvc)
set(CMAKE_LINKER "${SDK}/lld-link")
set(CMAKE_AR llvm-lib)
set(CMAKE_RC_COMPILER llvm-rc)

# Wine's runtime has no stack cookies, and its libraries go by other names.
set(CMAKE_C_FLAGS_INIT "/W4 /WX /GS- /Zl /X /D_UCRT /D_CRT_SECURE_NO_WARNINGS")
string(APPEND CMAKE_C_FLAGS_INIT " -imsvc /usr/include/wine/wine/msvcrt -imsvc /usr/include/wine/wine/windows")
string(APPEND CMAKE_C_FLAGS_INIT " /FI\"${CMAKE_CURRENT_LIST_DIR}/wine-math.h\"")
set(CMAKE_C_STANDARD_LIBRARIES "ucrtbase.lib winecrt0.lib ntdll.lib kernel32.lib user32.lib" CACHE STRING "")
set(CMAKE_EXE_LINKER_FLAGS_INIT "/manifest:no /libpath:\"${SDK}\"")
set(CMAKE_SHARED_LINKER_FLAGS_INIT "${CMAKE_EXE_LINKER_FLAGS_INIT} /noentry")
set(CMAKE_MODULE_LINKER_FLAGS_INIT "${CMAKE_SHARED_LINKER_FLAGS_INIT}")
set(CMAKE_TRY_COMPILE_CONFIGURATION Release)
