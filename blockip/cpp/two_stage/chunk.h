// A run of scenario subproblems that one thread sweeps. All warm state lives here, so results do not depend on the
// threads.
#pragma once

#include "block/solutions.h"
#include "block/solver.h"
#include "cuts/lifting.h"
#include "two_stage/bunching.h"

namespace blockip {

class Chunk {
public:
    Chunk(const Family& family, Int begin, Int end, GroupLibrary& groups, MoveLibrary& moves, Control& control)
        : family_(family),
          begin_(begin),
          end_(end),
          groups_(groups),
          control_(control),
          solver_(block_, &moves, control) {}

    void sweep(const Point& y);
    // Spends up to `nodes` on each pending block of the last sweep, until their bounds have risen by more than `room`.
    void solvePending(const Point& y, Real room, Int nodes);
    // Returns the blocks' least reduced costs at points near y, and gives the cut at y to which those add.
    std::vector<double> boundNear(const Point& y, std::span<const Point> points, CutSum& cut);
    void keep();
    void write(const Point& y, const Output& output);
    // Solves each block, whatever becomes of the others, and marks those that have a solution.
    void solveEach(const Output& output, bool* feasible);

    // Both are of the last sweep, in which every block was feasible. Unless the first stage has `moved` since the last
    // call, the costs of the blocks that a bunch has solved are still in place.
    enum class Side { kBound, kValue };
    void writeCosts(Side side, bool moved, double* costs) const;
    // Adds the cuts of its own blocks among these, under these weights.
    void addCuts(const Point& y, std::span<const Share> shares, CutSum& into);

    const Sweep& last() const { return sweep_; }
    const Family& family() const { return family_; }

private:
    struct Solutions {
        Point blocks;
        Point integer;
        std::vector<double> real;
        std::vector<std::pair<double, double>> costs;  // a bound, and the solution's
    };

    bool isBunched() const { return bunching_ && std::ssize(others_) < end_ - begin_; }

    static bool isWorthPresolving(const Block& block);
    void load(Int index, const Point& y);
    bool addPlainCut(Int index, const Point& y, int groupLimit, Real weight, CutSum& cut);
    void relax(Int index, const Point& y, int groupLimit = 0);
    void solveWithOneBasis(const Point& blocks, double determinant, bool* feasible);
    bool solveAlone(Int index);
    bool solveOne(Sweep::Pending& pending, const Point& y, Real& room, Int nodes);
    bool addIfOptimal(Int index, const Point& x, Real bound);
    void addContinuous(Int index);
    void addValue(Int index, const Value& value, Real bound);
    void addExact(Int index, const Point& x, const Value& value, Real bound);
    const std::shared_ptr<const Group>& groupOverFirstStage(int variables);
    void restoreBasis(Int index);
    void storeBasis(Int index);

    const Family& family_;
    const Int begin_, end_;
    GroupLibrary& groups_;
    Control& control_;
    Block block_ = family_.pattern;
    BlockSolver solver_;
    std::optional<Bunching> bunching_;
    Lifting lifting_{block_, family_.binaries};
    const bool isWorthPresolving_ = isWorthPresolving(block_);
    Propagator propagator_;
    Int presolved_ = -1;  // a large block often has the chunk to itself, and is then presolved once
    bool started_ = false;

    Sweep sweep_;
    Solutions found_, kept_;
    std::unordered_map<Int, std::shared_ptr<const Group>> groupsByBasis_;
    std::vector<int> bases_;  // each block's last relaxation, where that is a better start than its neighbour's
    Point positions_;
    Point others_;
    Point z_, x_;
};

}  // namespace blockip
