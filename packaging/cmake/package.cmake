# The files for find_package and pkg-config, from the templates that `make install` fills in too. They go in
# package/lib, all of which is installed.

set(package_lib "${PROJECT_BINARY_DIR}/package/lib")
set(LIBDIR lib)
if(CMAKE_INSTALL_LIBDIR)
  set(LIBDIR "${CMAKE_INSTALL_LIBDIR}")
endif()
if(IS_ABSOLUTE "${LIBDIR}")
  file(RELATIVE_PATH LIBDIR "${CMAKE_INSTALL_PREFIX}" "${LIBDIR}")
endif()
cmake_path(ABSOLUTE_PATH LIBDIR BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" NORMALIZE OUTPUT_VARIABLE full_libdir)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY "${full_libdir}" OUTPUT_VARIABLE LIBDIR_TO_PREFIX)
set(POINTER_SIZE ${CMAKE_SIZEOF_VOID_P})

# With MSVC, amprice.lib is the DLL's import library.
set(static_name amprice)
if(WIN32 AND NOT MINGW)
  set(static_name amprice_static)
endif()
set(STATIC_LIBRARY ${CMAKE_STATIC_LIBRARY_PREFIX}${static_name}${CMAKE_STATIC_LIBRARY_SUFFIX})
set(IMPORT_LIBRARY "")
if(WIN32)
  set(IMPORT_LIBRARY ${CMAKE_IMPORT_LIBRARY_PREFIX}amprice${CMAKE_IMPORT_LIBRARY_SUFFIX})
endif()

foreach(path cmake/amprice/amprice-config.cmake cmake/amprice/amprice-config-version.cmake pkgconfig/amprice.pc)
  cmake_path(GET path FILENAME name)
  configure_file(packaging/${name}.in "${package_lib}/${path}" @ONLY)
endforeach()

install(DIRECTORY include/ DESTINATION include)
install(DIRECTORY "${package_lib}/" DESTINATION "${LIBDIR}" PATTERN "*.o" EXCLUDE)
