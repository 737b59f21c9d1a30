// Benders decomposition in one tree (branch and cut): minimises the first stage's cost plus a value function.
//
// A node is a box and a phase. The master bounds it from the cuts, the value function adds cuts and solutions at the
// master's rounded point, and a node that stays open is split. search.cpp has the tree, root.cpp the start,
// subproblem.cpp what it asks of the value function at one point, and screening.cpp what it asks at many.
#pragma once

#include <set>
#include <unordered_map>

#include "base/control.h"
#include "base/node_queue.h"
#include "search/branching.h"

namespace blockip {

class Search {
public:
    struct Query {
        Goal goal;
        Box bounds;  // within the first stage's
        Precision precision;
        std::optional<Point> start;  // in the first stage's coordinates
        Int radius = 1;              // how far from the start the optimum is thought to lie
        // It may stop when  value - bound <= relativeGap * max(gapFloor, |value + constant|).
        Real relativeGap = 0, gapFloor = 0, constant = 0;
        Int maxNodes = kNoBound;
        // With a ceiling it lists the points whose objective is at most that, and stops at so many.
        Real ceiling = kInfinity;
        std::size_t maxListed = 0;
        bool watched = false;  // whether the control's watch hears of each improvement
    };
    struct Result {
        Point y;
        Value value{kInfinity, 0};
        Real bound = -kInfinity;
        std::set<Point> listed;
    };
    struct Counts {
        Int sweeps = 0, nodes = 0;
        std::set<Int> periods;
    };

    Search(const FirstStage& stage, ValueFunction& function, Control& control, int maxCuts = Master::kManyCuts)
        : stage_(stage), function_(function), control_(control), master_(stage, maxCuts) {}

    // What one query learns of the value function serves the next.
    void run(const Query& query);
    // Valid at any moment, also after `run` has thrown.
    const Result& result();
    // Frees the tree's memory, and keeps its bound.
    void releaseTree();
    // The best point of the root, which need not be feasible.
    const Point& centre() const { return rootPoint_; }
    const Counts& counts() const { return counts_; }

private:
    static constexpr Int kMaxReach = Int{1} << 56;

    struct Node {
        Region region;
        Real bound = -kInfinity;
        Real priority = -kInfinity;  // the bound, or where that is not proved an estimate
        Int depth = 0, serial = 0;
        Int reach = 0;  // of the window, where a bound is missing

        bool operator<(const Node& other) const {
            return std::tuple(other.priority, depth, serial) < std::tuple(priority, other.depth, other.serial);
        }
    };
    struct Visit {
        bool swept = false, evaluated = false, screened = false;
        Evaluation evaluation;
    };

    bool clipToBounds(LatticeBasis& lattice) const;
    bool startFromKnownPoint();
    void solveRoot();
    void restart();
    bool rebase();

    void pushNode(Node node, bool depthFirst);
    void evaluateNode(Node node);
    void closePoint(Node node);
    Split chooseSplit(const Node& node, const Master::Solution& solution);
    void branch(Node node, const Master::Solution& solution, const Box& window);

    bool separateAtRounding(const Point& y, const Node& node);
    void sweep(const Point& y);
    bool addObjectiveCut(const Point& y, const Point& t, const Master::Solution* solution);
    bool evaluate(const Point& y, bool thorough);
    void updateIncumbent(const Point& y, const Evaluation& evaluation, bool fresh);
    void screen();
    void thinOut(std::vector<Point>& points);
    std::vector<Point> contenders();

    Box windowOf(const Node& node) const;
    Point pointAt(const Point& t) const;
    bool meetsRows(const Point& y) const;
    Value costAt(const Point& y) const;
    Real estimate(const Point& y) const;
    bool canPrune(Real bound) const { return bound > cutoff_ || bound == kInfinity; }

    const FirstStage& stage_;
    ValueFunction& function_;
    Control& control_;
    Master master_;
    std::unordered_map<Point, Visit, PointHash> visits_;
    Counts counts_;
    Int sweepWork_ = 0, valueWork_ = 0;
    Int valuesSinceScreening_ = 0, valuesBeforeScreening_ = 2;  // only those that their point's cuts fell short of

    Query query_;
    LatticeBasis lattice_;
    bool rebased_ = false;
    Point centre_, rootPoint_;
    Result result_;
    Real cutoff_ = kInfinity;
    Real closedBound_ = kInfinity;    // of all that has been closed
    Real currentBound_ = -kInfinity;  // of the node in hand
    Real provedBound_ = -kInfinity;   // before the last restart
    NodeQueue<Node> open_;
    Int serial_ = 0, nodesSinceStraySweep_ = 0;
    Int maxReach_ = 0;  // once there is an incumbent
    int dive_ = 0;      // nodes since the last one from the heap
};

}  // namespace blockip
