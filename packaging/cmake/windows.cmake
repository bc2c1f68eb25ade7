# On Windows, with MSVC or MinGW, cargo compiles and CMake links.

# Adds the target `name`, which compiles the crate in `folder` with these further arguments for cargo. Cargo knows what
# is stale, so it runs in every build. Every configuration gets the same optimised code.
function(amprice_add_crate name folder crate)
  set(archive "${AMPRICE_CARGO_TARGET_DIR}/${rust_target}/release/")
  if(MINGW)
    string(APPEND archive lib${crate}.a)
    set(code "${CMAKE_CURRENT_BINARY_DIR}/${name}.obj")
    set(take "-DAR=${CMAKE_AR}" "-DARCHIVE=${archive}" -DCRATE=${crate} "-DOBJECT=${code}"
      -P "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/extract.cmake")
  else()
    # Microsoft's tools take a library wherever they take an object.
    string(APPEND archive ${crate}.lib)
    set(code "${CMAKE_CURRENT_BINARY_DIR}/${name}.lib")
    set(take -E copy_if_different "${archive}" "${code}")
  endif()
  add_custom_target(${name}
    COMMAND ${AMPRICE_CARGO} rustc --lib --release --crate-type staticlib ${ARGN}
      --manifest-path "${folder}/Cargo.toml" --target ${rust_target} --target-dir "${AMPRICE_CARGO_TARGET_DIR}"
    COMMAND "${CMAKE_COMMAND}" ${take}
    BYPRODUCTS "${code}"
    COMMENT "Building ${crate} with cargo"
    USES_TERMINAL VERBATIM)
  set_target_properties(${name} PROPERTIES AMPRICE_CODE "${code}")
  set_source_files_properties("${code}" PROPERTIES EXTERNAL_OBJECT TRUE)
endfunction()

# Makes the library `target` of the code of a target from amprice_add_crate.
function(amprice_link_crate target crate_target)
  get_target_property(code ${crate_target} AMPRICE_CODE)
  target_sources(${target} PRIVATE "${code}" "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/runtime.c")
  add_dependencies(${target} ${crate_target})
  # The names are those of the package files, whatever the parent project prefers.
  set_target_properties(${target} PROPERTIES DEBUG_POSTFIX "" WINDOWS_EXPORT_ALL_SYMBOLS FALSE)
  if(MINGW)
    target_link_options(${target} PRIVATE -static -s LINKER:--gc-sections,--no-insert-timestamp)
  endif()
endfunction()

# Declarations start in the first column, and comments and fields do not.
set(declaration "^([A-Za-z].*[ *])?(am_[a-z0-9_]+)\\(.*")
file(STRINGS include/amprice.h lines REGEX "${declaration}")
list(TRANSFORM lines REPLACE "${declaration}" "\\2" OUTPUT_VARIABLE exports)
list(JOIN exports "\n" exports)
file(CONFIGURE OUTPUT amprice.def CONTENT "LIBRARY amprice.dll\nEXPORTS\n${exports}\n")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/amprice.h)

# Below another Cargo workspace, cargo builds a copy that is a workspace of its own. make/manifest.sh says why.
set(crate_folder "${PROJECT_SOURCE_DIR}")
set(locate ${AMPRICE_CARGO} locate-project --manifest-path "${crate_folder}/Cargo.toml")
execute_process(COMMAND ${locate} OUTPUT_VARIABLE own_manifest ERROR_QUIET)
execute_process(COMMAND ${locate} --workspace OUTPUT_VARIABLE root_manifest ERROR_QUIET)
if(NOT own_manifest STREQUAL root_manifest)
  set(crate_folder "${PROJECT_BINARY_DIR}/standalone")
  file(GLOB_RECURSE crate_files CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" src/* generators/*)
  foreach(path Cargo.lock build.rs ${crate_files})
    configure_file("${path}" "${crate_folder}/${path}" COPYONLY)
  endforeach()
  file(READ Cargo.toml manifest)
  file(WRITE "${crate_folder}/Cargo.toml" "${manifest}\n[workspace]\n")
endif()

amprice_add_crate(amprice_code "${crate_folder}" amprice --features c-library)
add_library(amprice_shared SHARED "${PROJECT_BINARY_DIR}/amprice.def")
add_library(amprice_static STATIC)
set_target_properties(amprice_shared PROPERTIES OUTPUT_NAME amprice PREFIX "" EXPORT_NAME amprice)
set_target_properties(amprice_static PROPERTIES OUTPUT_NAME ${static_name} EXPORT_NAME static)
foreach(library amprice_shared amprice_static)
  amprice_link_crate(${library} amprice_code)
  target_include_directories(${library} INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
  target_compile_features(${library} INTERFACE cxx_std_17)
endforeach()
add_library(amprice::amprice ALIAS amprice_shared)
add_library(amprice::static ALIAS amprice_static)

install(TARGETS amprice_shared amprice_static EXPORT amprice RUNTIME DESTINATION bin ARCHIVE DESTINATION "${LIBDIR}")
# A parent can export a target that links these only if they are exported too. Once installed, amprice-config.cmake
# defines them, so CMake's own file is left out of the installation.
export(EXPORT amprice NAMESPACE amprice:: FILE amprice-targets.cmake)
install(EXPORT amprice NAMESPACE amprice:: DESTINATION "${LIBDIR}/cmake/amprice" COMPONENT amprice_unused EXCLUDE_FROM_ALL)
