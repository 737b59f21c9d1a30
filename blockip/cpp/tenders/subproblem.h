// What the search asks of one block. All costs are without the block's weight.
#pragma once

#include "mip/tableau_search.h"
#include "mixed/block_program.h"
#include "tenders/lifting.h"

namespace blockip::tenders {

// Thrown where a block's relaxation, or the whole problem's, has no lower bound.
struct UnboundedRelaxation {};

// A family's program, which the dense tableau solves if it can.
class BlockSolver {
public:
    BlockSolver(const MixedFamily& family, Control& control) : family_(family), block_(family, control) {}

    // With its sides as written. A block without weight has only to be feasible, so it gets no costs.
    MixedProgram& load(Int block);
    void setSides(int row, const Sides& sides);
    void roundSides() { block_.roundSides(); }
    MixedProgram& program() { return block_.program(); }

    const BranchAndBound::Result& solve(double relativePrecision, Int maxNodes = kNoBound);
    // Unless it is unbounded, it leaves a bound or a proof of infeasibility, and the multipliers for that.
    RevisedSimplex::Status solveRelaxation();
    double bound() const { return bound_; }
    std::span<const double> multipliers() const { return multipliers_; }

private:
    bool hasWholeCosts();

    const MixedFamily& family_;
    BlockProgram block_;
    TableauSearch tableau_{block_.program()};
    double bound_ = 0;
    std::span<const double> multipliers_;
};

// An answer about a block at a first stage y. With a slope, the block's value at z is at least bound + slope (z - y).
struct BlockAnswer {
    double bound = -kInfinity;
    double value = kInfinity, magnitude = 0;  // of its solution, if one was asked for and exists
    bool separates = false;  // the block is infeasible at y. The affine function is at most 0 wherever it is feasible.
    bool isSettled = true;   // otherwise the nodes ran out, and the solution need not be the best
};

// The value and the magnitude of a solution.
BlockAnswer costOf(const MixedFamily& family, Int block, std::span<const double> solution);

class Subproblem {
public:
    Subproblem(const MixedModel& model, const MixedFamily& family, Control& control);

    const Coupling& coupling() const { return coupling_; }
    // An optimum's bound is within this share of its terms.
    double precision() const { return precision_; }

    // A slope has an entry for each coupled column. `at` holds a single point.
    // The Benders cut of the linear relaxation, lifted. It holds wherever the integer columns are whole.
    BlockAnswer relax(Int block, const Box& at, std::span<double> slope);
    BlockAnswer solve(Int block, const Box& at, std::span<double> solution, Int maxNodes = kNoBound);
    // A Lagrangian cut that holds in the box, and the value at the point.
    BlockAnswer envelope(Int block, const Box& box, const Box& at, std::span<double> slope);

    // The optimum with these sides in the coupled rows.
    const BranchAndBound::Result& solveWithin(Int block, std::span<const Sides> sides);
    BlockAnswer answerOf(Int block, const BranchAndBound::Result& result) const;

private:
    void setSides(Int block, const Box& at, bool rounded);
    bool tightenByOwnRows();
    void readSlope(Int block, bool onlyMixedRows, std::span<double> slope);
    bool loosenIfJustInfeasible(Int block, const Box& at);
    double lagrangianBound(Int block, const Box& box, const Box& at, std::span<const double> slope);

    const MixedFamily& family_;
    const Coupling coupling_;
    const MixedFamily opened_;  // with copies of the coupled columns
    const double precision_;
    Control& control_;
    BlockSolver solver_;
    Lifting lifting_;
    RowPropagator propagator_;
    std::vector<BoundChange> changes_;
    std::optional<BlockSolver> openedSolver_;
    std::vector<DoubleDouble> sums_;
    std::vector<double> solution_, localSlope_;
};

}  // namespace blockip::tenders
