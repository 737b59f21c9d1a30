// The points of Gomory's corner relaxation up to a reduced cost: every way in which the nonbasic variables can move.
//
// A residue table knows only the cheapest point of each residue. The dearer ones matter where that point takes a basic
// variable past a bound, or off the piece of its convex cost. Every solution of the block is one of these points.
#pragma once

#include "block/exact_basis.h"

namespace blockip {

class CornerPoints {
public:
    // Nothing if a column is too large.
    static std::optional<CornerPoints> of(const Block& block, const ExactBasis& basis);

    // Calls visit(reduced cost, residue) for each point that costs less than `limit`, which is positive. price(j,
    // steps) is a lower bound, not below 0, on the convex reduced cost of moving variable j from its position. Returns
    // a lower bound on the points that were left out, or nothing if there are more than `most` to visit.
    template <typename Price, typename Visit>
    std::optional<double> enumerate(const Point& position, const Box& bounds, double limit, int most,
                                    const Price& price, const Visit& visit) {
        limit_ = limit;
        leftOut_ = kInfinity;
        budget_ = most;
        open_.clear();
        for (Ray& ray : rays_) {
            const int j = ray.column;
            const Int room = ray.direction > 0 ? bounds.upper[j] - position[j] : position[j] - bounds.lower[j];
            ray.prices.clear();
            for (Int length = 1; length <= room; ++length) {
                // Rounding must not make a longer move look cheaper.
                const double cost = std::max(price(j, ray.direction * length), length > 1 ? ray.prices.back() : 0);
                if (!isWithinLimit(cost)) break;
                if (length > most) return std::nullopt;
                ray.prices.push_back(cost);
            }
            if (!ray.prices.empty()) open_.push_back(&ray);
        }
        descend(0, 0, 0, visit);
        if (budget_ < 0) return std::nullopt;
        return roundedDown(leftOut_);
    }

    // Both are of the point that is being visited: each variable's move, and that of the scaled basic variables.
    const Point& steps() const { return steps_; }
    const Point& shifts() const { return shifts_; }

private:
    // One direction of one nonbasic variable.
    struct Ray {
        int column, direction;
        Point shifts;           // of one step
        std::vector<int> next;  // the residue after one step, by the residue before it
        std::vector<double> prices;
    };

    static double roundedDown(double sum) { return sum * (1 - 1024 * kEpsilon); }

    bool isWithinLimit(double cost) {
        if (cost >= limit_) leftOut_ = std::min(leftOut_, cost);
        return cost < limit_;
    }

    void move(const Ray& ray, Int length) {
        steps_[ray.column] += ray.direction * length;
        for (std::size_t i = 0; i < shifts_.size(); ++i) shifts_[i] += length * ray.shifts[i];
    }

    // Visits a point, and then those in which later rays move too.
    template <typename Visit>
    void descend(std::size_t first, double cost, int residue, const Visit& visit) {
        if (--budget_ < 0) return;
        visit(roundedDown(cost), residue);
        for (std::size_t k = first; k < open_.size(); ++k) {
            const Ray& ray = *open_[k];
            if (steps_[ray.column] != 0) continue;
            Int length = 0;
            for (int moved = residue; length < std::ssize(ray.prices) && budget_ >= 0; ++length) {
                if (!isWithinLimit(cost + ray.prices[length])) break;
                move(ray, 1);
                descend(k + 1, cost + ray.prices[length], moved = ray.next[moved], visit);
            }
            if (length > 0) move(ray, -length);
        }
    }

    std::vector<Ray> rays_;
    std::vector<const Ray*> open_;  // those on which a step costs less than the limit
    Point steps_, shifts_;
    double limit_ = 0, leftOut_ = 0;
    int budget_ = 0;
};

}  // namespace blockip
