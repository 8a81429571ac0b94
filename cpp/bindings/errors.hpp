// How a LimitError crosses between Python and the core.
#pragma once

#include "bindings/common.hpp"

namespace fieldfit::bindings {

// The Python class that stands for a LimitError.
py::handle limit_error_class();

// One that Python code raised. The core may handle it as any other; if not, it reaches the caller
// as it was raised.
struct PythonLimitError : LimitError {
  explicit PythonLimitError(const py::error_already_set& error)
      : LimitError("a function in Python raised a LimitError"), raised(error) {}
  py::error_already_set raised;
};

}  // namespace fieldfit::bindings
