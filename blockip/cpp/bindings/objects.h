// Attributes and arrays of Python objects.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <span>

namespace blockip::bindings {

namespace nb = nanobind;

template <typename T>
T get(nb::handle object, const char* name) {
    return nb::cast<T>(object.attr(name));
}

// The array stays with the Python object that holds it. No conversion is allowed, which could round or copy.
template <typename T>
std::span<T> view(nb::handle array) {
    if (array.is_none()) return {};
    const auto checked = nb::cast<nb::ndarray<T, nb::c_contig, nb::device::cpu>>(array, false);
    return {checked.data(), checked.size()};
}

template <typename T>
nb::object toArray(std::vector<T>&& values) {
    auto* owned = new std::vector<T>(std::move(values));
    const nb::capsule owner(owned, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
    return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(owned->data(), {owned->size()}, owner));
}

}  // namespace blockip::bindings
