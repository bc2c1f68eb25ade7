# The add-in, amprice.xll, and with MinGW its test host.

amprice_add_crate(amprice_excel_code "${CMAKE_CURRENT_SOURCE_DIR}" amprice_excel --locked)
add_library(amprice_excel MODULE amprice.def)
amprice_link_crate(amprice_excel amprice_excel_code)
# With the C runtime inside, it needs only what every Windows has.
set_target_properties(amprice_excel PROPERTIES
  OUTPUT_NAME amprice PREFIX "" SUFFIX .xll MSVC_RUNTIME_LIBRARY MultiThreaded)
if(MINGW)
  # The DEF file's names lack the decoration of 32-bit stdcall.
  target_link_options(amprice_excel PRIVATE LINKER:--enable-stdcall-fixup)
endif()
install(TARGETS amprice_excel LIBRARY DESTINATION bin)

if(AMPRICE_TESTS AND AMPRICE_CXX_TESTS AND MINGW)
  enable_language(CXX)
  file(GLOB host_sources CONFIGURE_DEPENDS tests/*.cpp)
  add_executable(amprice_excel_host ${host_sources})
  target_include_directories(amprice_excel_host PRIVATE ../include)
  target_compile_features(amprice_excel_host PRIVATE cxx_std_17)
  # Compiling the host costs more than running it.
  target_compile_options(amprice_excel_host PRIVATE -O0)
  target_precompile_headers(amprice_excel_host PRIVATE tests/host.hpp)
  # Excel exports MdCallBack12 with no stdcall decoration.
  target_link_options(amprice_excel_host PRIVATE -static LINKER:--kill-at)
  add_test(NAME amprice_excel COMMAND amprice_excel_host $<TARGET_FILE:amprice_excel>
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endif()
