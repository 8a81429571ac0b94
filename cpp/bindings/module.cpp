// The extension module, compiled once for each instruction set.
#include "bindings/errors.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit::bindings {
namespace {

bool supports_v3() {
#if defined(__x86_64__) && defined(__GNUC__)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
#else
  return false;
#endif
}

// A Python function that raises if the calling thread has been told to stop, since only the main
// thread hears signals. The reference is never given up, as the module never is.
PyObject* stop_check = nullptr;

void set_stop_check(const py::function& check) { stop_check = check.inc_ref().ptr(); }

void check_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  if (stop_check != nullptr) py::handle{stop_check}();
}

// The Python class for a LimitError. The reference is never given up, as the module never is.
PyObject* limit_error = PyExc_ValueError;

void set_limits(const py::type& error, double bytes) {
  require(PyExceptionClass_Check(error.ptr()) && bytes > 0, "give an error's class and a size");
  limit_error = error.inc_ref().ptr();
  set_memory_limit(bytes);
}

void translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (PythonLimitError& error) {
    error.raised.restore();
  } catch (const LimitError& error) {
    py::set_error(limit_error, error.what());
  }
}

}  // namespace

py::handle limit_error_class() { return limit_error; }

PYBIND11_MODULE(FIELDFIT_MODULE, module) {
  set_interrupt_check(check_signals);
  py::register_local_exception_translator(translate);
  module.def("set_limits", set_limits);
  module.def("set_stop_check", set_stop_check);
  module.def("supports_v3", supports_v3);
  module.def("set_num_threads", set_num_threads);
  module.def("num_threads", num_threads);
  module.def("set_worker", set_worker);
  for (const auto bind : Topic::all()) bind(module);
}

}  // namespace fieldfit::bindings
