// One pricing problem of Dantzig-Wolfe decomposition: minimises a block's cost, less the multipliers' reward for its
// aggregates, over its integer points.
#pragma once

#include <set>

#include "block/family.h"
#include "block/solver.h"

namespace blockip {

class Nested;

struct Prices {
    Vector multipliers;
    bool costed = true;  // else only the reward counts
    Int serial = 0;      // changes with the other two
};

// Works on one block of a family at a time, and on one thread.
class Pricer {
public:
    struct Priced {
        bool feasible = true;
        double radius = 0;  // the point stays a minimiser while no multiplier changes by more
        Real loss = 0;      // by how much the minimum may lie below the point's value
    };

    Pricer(const Family& family, int aggregates, MoveLibrary& library, Control& control);

    // `nested` is the block's solver if the family has parts.
    void load(Int index, Nested* nested);
    // Makes x a solution at this first stage, within the box. Returns false if there is none.
    bool makeFeasible(const Point& y, const Box& box, Int* x);
    // From a feasible x.
    Priced minimise(const Prices& prices, const Point& y, const Box& box, Int* x);

    // For a block without moves: adds points whose net cost is within `margin` of that of x. Returns whether all.
    bool listNear(const Prices& prices, const Box& box, const Int* x, Real margin, std::set<Point>& into);

    // What the multipliers pay for a unit of each variable.
    Vector unitRewards(const Prices& prices) const;
    Value cost(const Int* x) const;
    // Adds so many times the aggregates of x.
    void addAggregates(const Int* x, Int times, Wide* into) const;

    const Block& block() const { return block_; }
    // Null for a block that is nested, or whose Graver basis is too large.
    const Moves* moves();
    // After `moves`.
    const std::shared_ptr<const Moves>& sharedMoves() const { return moves_; }
    const Int* effect(int move) const { return effects_[move]; }
    Real reward(const Prices& prices, int move) { return rewards(prices).exact[move]; }

private:
    const Moves::Rewards& rewards(const Prices& prices);
    Priced branch(const Prices& prices, const Box& box, Int* x);

    const Family& family_;
    const int aggregates_;
    MoveLibrary& library_;
    Control& control_;
    Block block_ = family_.pattern;
    Block priced_ = block_;  // with the rewards in its costs
    Block costless_;         // only its costs are set
    BlockSolver solver_{priced_, nullptr, control_};
    Nested* nested_ = nullptr;

    std::shared_ptr<const Moves> moves_;
    bool movesTooMany_ = false;
    Int movesVersion_ = -1, rewardsSerial_ = -1;
    Matrix<Int> effects_;
    Moves::Rewards rewards_;
    Point z_, x_;
};

}  // namespace blockip
