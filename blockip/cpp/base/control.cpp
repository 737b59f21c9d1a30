#include "base/control.h"

#include <algorithm>
#include <system_error>
#include <utility>

#include "base/thread_limit.h"

namespace blockip {
namespace {

constexpr auto kWatchInterval = std::chrono::milliseconds(50);
constexpr int kSpins = 100;  // sweeps follow each other within microseconds, and waking a thread takes longer
thread_local bool insideTask = false;
thread_local int threadLimit = std::numeric_limits<int>::max();

// A thread gets its thread-local data at first use, and the process aborts if memory has run out by then. The first
// exception is such a use, and may well be bad_alloc.
void claimThreadData() {
    [[maybe_unused]] volatile const bool inside = insideTask;
    [[maybe_unused]] volatile const int exceptions = std::uncaught_exceptions();
}

}  // namespace

void limitThreads(int threads) { threadLimit = threads; }

Control::Control(int threads, double seconds, std::function<bool()> watch)
    : threads_(threads), deadline_(Clock::time_point::max()), watch_(std::move(watch)) {
    claimThreadData();
    const auto now = Clock::now();
    nextWatch_ = now + kWatchInterval;
    if (seconds < 1e9) deadline_ = now + std::chrono::nanoseconds(Int(seconds * 1e9));
}

Control::~Control() {
    {
        const std::lock_guard lock(mutex_);
        closing_ = true;
        ++round_;
    }
    wake_.notify_all();
    for (auto& worker : workers_) worker.join();
}

void Control::check() {
    const auto now = Clock::now();
    if (now >= deadline_) stopped_ = true;
    if (std::this_thread::get_id() == owner_ && watch_ && now >= nextWatch_) {
        nextWatch_ = now + kWatchInterval;
        if (watch_()) stopped_ = true;
    }
}

void Control::poll() {
    check();
    if (stopped_) throw Stopped{};
    if (double(polls_.fetch_add(1, std::memory_order_relaxed)) > mostPolls_) throw Stalled{};
}

void Control::report() {
    if (std::this_thread::get_id() == owner_ && !insideTask) nextWatch_ = Clock::now();
    check();
}

void Control::resume() {
    deadline_ = nextWatch_ = Clock::time_point::max();
    stopped_ = false;
    mostPolls_ = std::numeric_limits<double>::infinity();
}

void Control::forEach(int count, const std::function<void(int)>& task) {
    const int threads = std::min(threads_, threadLimit);
    if (insideTask || threads <= 1 || count <= 1) {
        for (int k = 0; k < count; ++k) task(k);
        return;
    }
    try {
        while (std::ssize(workers_) < std::min(threads, count) - 1) workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
        // Fewer threads give the same result.
    }
    std::unique_lock lock(mutex_);
    task_ = &task;
    count_ = failedTask_ = count;
    next_ = 0;
    helpers_ = threads - 1;
    ++round_;
    lock.unlock();
    wake_.notify_all();
    drain();
    for (int spin = 0; spin < kSpins && busy_ > 0; ++spin) std::this_thread::yield();
    lock.lock();
    while (!done_.wait_for(lock, kWatchInterval, [this] { return busy_ == 0; })) {
        lock.unlock();
        check();
        lock.lock();
    }
    task_ = nullptr;
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

void Control::serve() {
    claimThreadData();
    for (Int seen = 0;;) {
        for (int spin = 0; spin < kSpins && round_ == seen; ++spin) std::this_thread::yield();
        std::unique_lock lock(mutex_);
        wake_.wait(lock, [&] { return closing_ || round_ != seen; });
        if (closing_) return;
        seen = round_;
        if (!task_ || busy_ >= helpers_) continue;
        ++busy_;
        lock.unlock();
        drain();
        lock.lock();
        if (--busy_ == 0) done_.notify_one();
    }
}

void Control::drain() {
    insideTask = true;
    for (int k = next_++; k < count_; k = next_++) {
        try {
            (*task_)(k);
        } catch (...) {
            // Tasks start in order, so the first to fail is the same on any number of threads.
            const std::lock_guard lock(mutex_);
            next_ = count_;
            if (k < failedTask_) {
                failedTask_ = k;
                error_ = std::current_exception();
            }
        }
    }
    insideTask = false;
}

}  // namespace blockip
