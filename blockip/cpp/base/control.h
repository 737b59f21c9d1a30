// The threads of one solve, and the ways to stop it.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <limits>
#include <mutex>
#include <thread>
#include <vector>

#include "base/arithmetic.h"

namespace blockip {

// Thrown by Control::poll once the time is up or the caller has asked to stop.
struct Stopped {};
// Thrown once the work that was allowed is done.
struct Stalled : Stopped {};

class Control {
public:
    // `watch` is called on the creating thread, a few times a second. It returns true to stop.
    Control(int threads, double seconds, std::function<bool()> watch);
    ~Control();

    // Every long loop calls this.
    void poll();
    // Allows so many polls. They measure work without a clock, so the end comes at the same place on every run.
    void limitPolls(double polls) { mostPolls_ = polls; }
    // Lets the work that returns the best solution run after a stop.
    void resume();
    // Calls `watch` now, because there is news.
    void report();

    // Runs task(0) to task(count - 1) on all threads. A call from inside a task runs on that thread alone.
    void forEach(int count, const std::function<void(int)>& task);

private:
    using Clock = std::chrono::steady_clock;

    void check();
    void serve();
    void drain();

    const std::thread::id owner_ = std::this_thread::get_id();
    const int threads_;
    Clock::time_point deadline_, nextWatch_;
    std::function<bool()> watch_;
    std::atomic<bool> stopped_ = false;
    std::atomic<std::int64_t> polls_ = 0;
    double mostPolls_ = std::numeric_limits<double>::infinity();

    std::vector<std::thread> workers_;
    std::mutex mutex_;
    std::condition_variable wake_, done_;
    const std::function<void(int)>* task_ = nullptr;
    std::atomic<int> next_ = 0, busy_ = 0;
    std::atomic<Int> round_ = 0;
    int count_ = 0, failedTask_ = 0;
    int helpers_ = 0;  // how many workers may join this round
    bool closing_ = false;
    std::exception_ptr error_;
};

}  // namespace blockip
