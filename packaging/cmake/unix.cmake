# On ELF systems and macOS, make/library.mk builds the libraries into package/lib, and they are imported as if installed.

find_program(AMPRICE_MAKE NAMES gmake make REQUIRED NO_CMAKE_FIND_ROOT_PATH DOC "GNU make")

# Sets `output` to the words as one command for the shell.
function(amprice_quote output)
  list(JOIN ARGN "' '" words)
  set(${output} "'${words}'" PARENT_SCOPE)
endfunction()

separate_arguments(compiler UNIX_COMMAND "${CMAKE_C_COMPILER_ARG1}")
list(PREPEND compiler "${CMAKE_C_COMPILER}")
if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILE_OPTIONS_TARGET)
  list(APPEND compiler "${CMAKE_C_COMPILE_OPTIONS_TARGET}${CMAKE_C_COMPILER_TARGET}")
endif()
if(CMAKE_SYSROOT)
  list(APPEND compiler "--sysroot=${CMAKE_SYSROOT}")
endif()
set(settings "")
if(APPLE)
  string(REPLACE aarch64 arm64 architecture "${rust_target}")
  string(REGEX REPLACE "-.*" "" architecture "${architecture}")
  list(APPEND compiler -arch ${architecture})
  if(IS_DIRECTORY "${CMAKE_OSX_SYSROOT}")
    list(APPEND compiler -isysroot "${CMAKE_OSX_SYSROOT}")
  endif()
  if(CMAKE_OSX_DEPLOYMENT_TARGET)
    list(APPEND settings "MACOSX_DEPLOYMENT_TARGET=${CMAKE_OSX_DEPLOYMENT_TARGET}")
  endif()
endif()
if(CMAKE_CROSSCOMPILING)
  list(APPEND settings "LINKER=${CMAKE_LINKER}" "OBJCOPIER=${CMAKE_OBJCOPY}" "ARCHIVER=${CMAKE_AR}")
endif()
amprice_quote(compiler ${compiler})
amprice_quote(cargo ${AMPRICE_CARGO})

include("${package_lib}/cmake/amprice/amprice-config.cmake")
set_target_properties(amprice::amprice amprice::static PROPERTIES
  IMPORTED_GLOBAL TRUE
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include")
get_target_property(shared_file amprice::amprice IMPORTED_LOCATION)
get_target_property(static_file amprice::static IMPORTED_LOCATION)

# Cargo knows what is stale, so this runs in every build. Every configuration gets the same optimised code.
add_custom_target(amprice_libraries ALL
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MAKELEVEL
    "${AMPRICE_MAKE}" --silent -f "${PROJECT_SOURCE_DIR}/make/library.mk" "SOURCE=${PROJECT_SOURCE_DIR}" BUILD=package
    "CARGO=${cargo}" "CARGO_TARGET_DIR=${AMPRICE_CARGO_TARGET_DIR}" "RUST_TARGET=${rust_target}"
    "SYSTEM=${CMAKE_SYSTEM_NAME}" "CC=${compiler}" "CFLAGS=${width_flag}"
    "LDFLAGS=${CMAKE_SHARED_LINKER_FLAGS}" ${settings}
  BYPRODUCTS "${shared_file}" "${static_file}"
  WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
  COMMENT "Building amprice with cargo"
  USES_TERMINAL VERBATIM)
add_dependencies(amprice::amprice amprice_libraries)
add_dependencies(amprice::static amprice_libraries)
