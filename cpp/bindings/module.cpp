// The extension module, compiled once for each instruction set.
#include "bindings/common.hpp"
#include "fieldfit/parallel.hpp"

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

void check_signals() {
  py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

}  // namespace

PYBIND11_MODULE(FIELDFIT_MODULE, module) {
  set_interrupt_check(check_signals);
  module.def("supports_v3", supports_v3);
  module.def("set_num_threads", set_num_threads);
  module.def("num_threads", num_threads);
  module.def("set_worker", set_worker);
  for (const auto bind : Topic::all()) bind(module);
}

}  // namespace fieldfit::bindings
