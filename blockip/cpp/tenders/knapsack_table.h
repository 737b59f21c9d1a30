// A block's optima for all sides in a range at once, by dynamic programming (Gilmore and Gomory).
//
// It suits a block that is a covering knapsack once each variable stands at its cheapest bound: moving away from there
// helps all rows, or none. Packing with finite bounds is of that kind too. The table is built only after the single
// solves that it would have saved have taken about as long, so it costs little where it does not pay.
#pragma once

#include <optional>
#include <span>

#include "base/control.h"
#include "base/raw_vector.h"
#include "mixed/model.h"

namespace blockip::tenders {

class KnapsackTable {
public:
    // A row of the family, as  sign * activity >= key.
    struct Axis {
        int row, sign;
    };
    struct Optimum {
        std::vector<double> point;
        double error;  // by how much another solution may be cheaper, because of rounding
    };

    // For a family with whole rows, whose blocks differ in their sides alone. Nothing if it does not suit.
    // What one of the `sharers` builds, the others adopt.
    static std::optional<KnapsackTable> of(const MixedFamily& family, const std::vector<Axis>& axes, int sharers);

    // The number of the optimum for these keys, or -1 if they are out of range.
    int find(std::span<const Int> keys) const {
        Int cell = 0;
        for (std::size_t k = 0; k < keys.size(); ++k) {
            const Int deficit = std::max<Int>(0, keys[k] - free_[k]);
            if (deficit >= extents_[k]) return -1;
            cell = cell * extents_[k] + deficit;
        }
        return (*cells_)[cell];
    }
    int optima() const { return int(codes_.size()); }
    // Nothing if there is no solution.
    std::optional<Optimum> optimum(int number) const;
    bool hasWholeCosts() const { return hasWholeCosts_; }

    // Notes that keys out of range had to be solved. Returns whether it has built a new table, with new numbers.
    bool noteSolve(std::span<const Int> keys, Control& control);
    // Takes over the table of another sharer if that is larger. Returns whether it did.
    bool adopt(const KnapsackTable& other);

private:
    struct Variable {
        double start, direction, range;  // its cheapest bound, the way from there, and how far it can help
        double cost;                     // of a step
        Point cover;                     // of a step, by axis
        Int steps = 0;                   // the most that the table needs
        bool repeats = false;            // no bound stops it before that, and one pass takes all its steps
    };
    // The steps of all variables are the digits of the code.
    struct Cell {
        double cost;
        std::uint64_t code;
    };

    bool build(const Point& extents, Control& control);
    static void offer(RawVector<Cell>& cells, const Point& extents, const Variable& variable, Int steps,
                      std::uint64_t code);

    std::vector<Variable> variables_;
    bool hasWholeCosts_ = true;
    Point free_;  // by axis: the key that the cheapest bounds meet
    Point extents_, wanted_;
    Int solves_ = 0, additions_ = 0;  // the first since the last attempt to build; the second along any cell's sum
    int sharers_ = 1;
    std::shared_ptr<const RawVector<int>> cells_;
    std::vector<std::uint64_t> codes_;
};

}  // namespace blockip::tenders
