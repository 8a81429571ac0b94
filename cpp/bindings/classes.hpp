// What the bindings of abstract classes share.
#pragma once

#include "bindings/common.hpp"

namespace fieldfit::bindings {

// Keeps Python from making an instance with no object behind it, as `__new__` would.
inline py::custom_type_setup made_by_functions() {
  return py::custom_type_setup(
      [](PyHeapTypeObject* type) { type->ht_type.tp_flags |= Py_TPFLAGS_DISALLOW_INSTANTIATION; });
}

}  // namespace fieldfit::bindings
