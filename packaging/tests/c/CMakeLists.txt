cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)
find_package(amprice 0.1 REQUIRED)

add_executable(with_shared price.c)
target_link_libraries(with_shared amprice::amprice)

add_executable(with_static price.cpp)
target_compile_features(with_static PRIVATE cxx_std_17)
target_link_libraries(with_static amprice::static)
