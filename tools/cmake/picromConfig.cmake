# For find_package(picrom). It defines the target picrom::picrom, which is the shared library.
get_filename_component(_picrom_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
if(NOT TARGET picrom::picrom)
  add_library(picrom::picrom SHARED IMPORTED)
  set_target_properties(picrom::picrom PROPERTIES
    IMPORTED_LOCATION "${_picrom_prefix}/lib/libpicrom.so.@VERSION@"
    IMPORTED_SONAME libpicrom.so.1
    INTERFACE_INCLUDE_DIRECTORIES "${_picrom_prefix}/include")
endif()
unset(_picrom_prefix)
