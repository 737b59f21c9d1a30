// The dual and primal simplex method for the continuous relaxation of a block, with each cost interpolated between the
// integers.
//
// It only proposes a basis: what is concluded from that is checked in duals.h. Positions are integers and the basic
// variables carry an offset, so large values lose no precision. A convex cost is never expanded: a variable sees one
// piece of it at a time, which is long while the solution is far away.
#pragma once

#include "base/control.h"
#include "block/tableau.h"

namespace blockip {

class Simplex {
public:
    enum class Status { kOptimal, kInfeasible, kUnbounded };

    Simplex(const Block& block, Control& control) : block_(block), control_(control) {}

    // Starts from the last solution, whatever has changed in the block since.
    Status solve(const Point& z, const Box& bounds);
    // Starts the next solve from another solution.
    void restore(const int* basis, const Int* position);
    // Starts the next solve from fresh factors, or from the slack basis.
    void repair(bool fromScratch);

    const Tableau& tableau() const { return tableau_; }
    // An integer point within the bounds. Each basic variable is rounded down, inside its piece.
    const Point& position() const { return at_; }
    const Point& residual() const { return residual_; }
    // How far the basic variable of a row lies above its position.
    double offset(int row) const { return offset_[row]; }
    // The cost's slope above and below a variable, infinite at a bound. For a basic one, both are its piece's.
    double above(int j) const { return above_[j]; }
    double below(int j) const { return below_[j]; }
    // After kInfeasible: the row of the tableau that cannot be met.
    int blockedRow() const { return blocked_; }
    // The least rise in cost per unit by which a row's basic variable is pushed in a direction, by the next pivot.
    double branchingPenalty(int row, int direction) const;

private:
    struct Entering {
        int column = -1, direction = 0;
        double ratio = kInfinity, relaxedRatio = kInfinity;
        double inversePivot = 0;  // one over the size of the pivot
    };
    enum class Step { kDone, kMoved, kInfeasible, kUnbounded };

    Step optimise(Int budget);
    Step dualStep();
    Step primalStep();
    int leavingRow() const;
    void perturb();
    double toleranceOf(int j) const;
    Entering ratioTest(int j, double entry, int direction) const;
    void gatherCandidates(int row, int direction) const;
    int chooseEntering() const;
    int primalCandidate() const;
    std::pair<int, int> slightCandidate() const;

    Int nextBreak(int j, Int from, int direction) const;
    void setNonbasic(int j, Int position);
    void setPiece(int j, Int from, int direction);
    void measurePiece(int j);
    double pieceSlope(int j) const;
    void placeAll();
    void computeOffsets();
    void computePrices();
    void addToPrices(int row, double change);
    void makeDualFeasible();
    void shift(int column, double distance);
    void exchange(int row, int column, int direction, double distance, Int leavingAt);
    bool anchor();
    bool isStrictlyFeasible();
    bool isOutside(int row) const;
    double excess(int row) const;

    const Block& block_;
    Control& control_;
    const int rows_ = block_.rows(), columns_ = block_.columns();
    Tableau tableau_{block_};
    const Point* z_ = nullptr;
    const Box* bounds_ = nullptr;
    Int pieceLength_ = 1;  // the length of a piece of a curved cost: a power of two
    Point at_ = Point(columns_), low_ = at_, high_ = at_, residual_;
    // How far a basic variable's piece reaches from its position, down and up.
    std::vector<double> down_ = std::vector<double>(columns_), up_ = down_;
    std::vector<double> offset_ = std::vector<double>(rows_);
    std::vector<double> above_ = std::vector<double>(columns_), below_ = above_, price_ = above_;
    std::vector<int> movable_;  // the variables that are not fixed
    mutable std::vector<int> nonzeros_ = std::vector<int>(columns_ + 1);
    mutable std::vector<Entering> candidates_ = std::vector<Entering>(columns_ + 1);
    mutable int candidateCount_ = 0;
    double smallestCost_ = 1;     // the least linear cost in size, which sets the scale of a tie at a price of 0
    double toleranceFactor_ = 1;  // a factor on the feasibility tolerance
    bool shifted_ = false;        // some slopes are changed, to make the basis dual feasible
    bool useBland_ = false;       // Bland's rule, against cycling
    int blocked_ = -1;
};

}  // namespace blockip
