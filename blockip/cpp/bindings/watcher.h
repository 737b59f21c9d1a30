// Calls into Python for a Control. An exception there stops the work and is kept for afterwards.
#pragma once

#include "base/control.h"
#include "bindings/objects.h"

namespace blockip::bindings {

class Watcher {
public:
    bool operator()(const std::function<bool()>& call = [] { return false; }) {
        const nb::gil_scoped_acquire gil;
        try {
            if (PyErr_CheckSignals() != 0) throw nb::python_error();
            return call();
        } catch (const nb::python_error& error) {
            note(error);
            return true;
        }
    }
    void note(const nb::python_error& error) { error_ = nb::borrow(error.value()); }
    nb::object error() const { return error_; }

    // Runs a task without the GIL, and raises whatever stopped it.
    void run(const std::function<void()>& task) {
        try {
            const nb::gil_scoped_release release;
            task();
        } catch (const Stopped&) {
            if (error_.is_none()) PyErr_SetNone(PyExc_TimeoutError);
            if (!error_.is_none()) PyErr_SetObject(error_.type().ptr(), error_.ptr());
            throw nb::python_error();
        }
    }

private:
    nb::object error_ = nb::none();
};

}  // namespace blockip::bindings
