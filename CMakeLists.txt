# One build for both routes: colcon runs this file, and so does setup.py under pip.
cmake_minimum_required(VERSION 3.20)
project(mwnppac_ros C CXX)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# ROS wheels from PyPI name include directories that exist only on the host that built them,
# and CMake refuses an imported target with a missing one.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  get_target_property(directories ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(directories)
    list(FILTER directories EXCLUDE REGEX "^/opt/python/")
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${directories})
  endif()
endforeach()

file(GLOB messages RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES action_msgs geometry_msgs std_msgs)

# rosidl has already installed a Python package of this name, with `msg` and `action`.
# Ours goes over it.
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
  FILES_MATCHING PATTERN "*.py" PATTERN "py.typed"
  PATTERN "msg" EXCLUDE PATTERN "action" EXCLUDE PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

# `ros2 run` and launch_ros look in lib/<package>; a shell looks in bin.
install(PROGRAMS scripts/mwnppac DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/mwnppac DESTINATION bin)

if(BUILD_TESTING)
  # The tests that rosdep can supply. The others check against libraries that only pip has.
  set(tests consensus control/sensing control/test_controller.py nodes/bringup
    nodes/runtime/test_wire.py nodes/robot/test_drivers.py nodes/robot/test_tf.py)
  list(TRANSFORM tests PREPEND ${PROJECT_SOURCE_DIR}/test/)
  add_test(NAME pytest COMMAND ${Python3_EXECUTABLE} -m pytest -p no:cacheprovider ${tests})
  set_tests_properties(pytest PROPERTIES TIMEOUT 1200)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
