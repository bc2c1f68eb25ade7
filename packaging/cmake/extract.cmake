# Copies CRATE's own member of ARCHIVE to OBJECT, with AR. That member is the whole library. The others are Rust's
# arithmetic helpers, which would stand in for the host's.
execute_process(COMMAND "${AR}" t "${ARCHIVE}" OUTPUT_VARIABLE members COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCH "${CRATE}-[^\r\n]+" member "${members}")
if(NOT member)
  message(FATAL_ERROR "${ARCHIVE} holds no object of ${CRATE}")
endif()
cmake_path(GET OBJECT PARENT_PATH folder)
execute_process(COMMAND "${AR}" x "${ARCHIVE}" "${member}" WORKING_DIRECTORY "${folder}" COMMAND_ERROR_IS_FATAL ANY)
file(COPY_FILE "${folder}/${member}" "${OBJECT}" ONLY_IF_DIFFERENT)
file(REMOVE "${folder}/${member}")
