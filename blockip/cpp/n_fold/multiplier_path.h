// The path that the multipliers have taken, which tells whether a block has to be priced again.
//
// A block's point stays a minimiser within a radius around the multipliers at which it was priced. The length of the
// path since then bounds their distance, and is one number for all blocks, so a vectorised scan can test it. But the
// multipliers mostly circle around the optimum, so a block that fails this test gets a second one, by the distance.
#pragma once

#include "base/arithmetic.h"

namespace blockip {

// Lengths and distances are in the maximum norm.
class MultiplierPath {
public:
    // The multipliers that lie within `radius` of those at one stop of the path.
    struct Ball {
        double radius;
        Int stop;
    };

    // It starts at 0.
    explicit MultiplierPath(int size) : stops_{Vector(size)}, distances_{0} {}

    void moveTo(const Vector& multipliers) {
        for (std::size_t k = 0; k < stops_.size(); ++k) distances_[k] = distance(stops_[k], multipliers);
        length_ = (length_ + distances_[last_ % kRememberedStops]) * (1 + 4 * kEpsilon);
        if (++last_ < kRememberedStops) stops_.emplace_back(), distances_.emplace_back();
        stops_[last_ % kRememberedStops] = multipliers;
        distances_[last_ % kRememberedStops] = 0;
    }
    void resetLength() { length_ = 0; }

    double length() const { return length_; }
    Ball ballHere(double radius) const { return {radius, last_}; }
    // A length up to which the path is sure to stay inside the ball. It is at most the present length if the last stop
    // lies outside, or if the ball's centre has been forgotten.
    double safeUntil(const Ball& ball) const {
        if (last_ - ball.stop >= kRememberedStops) return 0;
        const double room = std::max(0.0, ball.radius - distances_[ball.stop % kRememberedStops]);
        return (length_ + room) * (1 - 4 * kEpsilon);
    }

private:
    static constexpr Int kRememberedStops = 256;

    // Rounded up.
    static double distance(const Vector& from, const Vector& to) {
        Real most = 0;
        for (std::size_t k = 0; k < from.size(); ++k) most = std::max(most, fabs(to[k] - from[k]));
        return double(most) * (1 + 4 * kEpsilon);
    }

    std::vector<Vector> stops_;      // a ring of the latest ones
    std::vector<double> distances_;  // from each of them to the last
    Int last_ = 0;
    double length_ = 0;
};

}  // namespace blockip
