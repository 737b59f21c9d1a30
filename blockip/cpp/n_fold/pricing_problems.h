// The pricing problems of Dantzig-Wolfe decomposition: all blocks of an n-fold problem, each at a minimiser for the
// current multipliers. Pricing them all evaluates the Lagrangian dual.
//
// A type is a number of equal blocks. The first types are the families' rows. Branching takes copies from a type and
// restricts them to a box, which makes a further one.
#pragma once

#include "base/raw_vector.h"
#include "n_fold/multiplier_path.h"
#include "n_fold/pricer.h"
#include "n_fold/running_cost.h"

namespace blockip {

// A column of the Dantzig-Wolfe master, with its multiplicity: so many copies of a type, at one point.
struct Column {
    Int type, copies;
    Point x;
};

// The sums over all blocks after one pricing. At every a, the value function is at least
// cost - loss + multipliers . (a - total).  Without costs,  multipliers . (a - total) <= loss  wherever it is finite.
struct DualEvaluation {
    Vector multipliers;
    bool costed;
    Int serial;
    Point total;
    Value cost;
    Real loss;
    std::vector<std::shared_ptr<const Point>> points;  // by type; kept only where some block has no moves

    Value rewardTowards(const Point& target, const Vector& at) const {
        Value sum;
        for (std::size_t k = 0; k < total.size(); ++k) sum.add(at[k] * (target[k] - total[k]));
        return sum;
    }
    Real boundAt(const Point& target) const {
        const Value reward = rewardTowards(target, multipliers);
        const Real rounding = Real(total.size() + 2) * kRealEpsilon * reward.magnitude;
        return (costed ? cost.total : 0) - loss + reward.total - rounding;
    }
};

class PricingProblems {
public:
    // What pricing has done to the blocks that it looked at.
    struct Repricing {
        int family;
        bool moved;  // then its point is the next in `points`
        Int row;
        double radius, loss;
    };
    struct Changes {
        bool feasible = true, allHaveMoves = true;
        std::vector<Repricing> repricings;
        Point points;

        void append(const Changes& other) {
            repricings.insert(repricings.end(), other.repricings.begin(), other.repricings.end());
            points.insert(points.end(), other.points.begin(), other.points.end());
        }
    };
    // Prices the blocks elsewhere, at a first stage.
    using RemotePricing = std::function<Changes(const Point&, const Prices&)>;

    PricingProblems(std::span<const Family> families, int aggregates, MoveLibrary& library, Control& control,
                    RemotePricing remote = nullptr);
    ~PricingProblems();

    // Sets the first stage that the blocks' rows see.
    void moveTo(const Point& y);
    // Nothing if some block has no solution.
    std::optional<DualEvaluation> price(const Vector& multipliers, bool costed);
    // The same, for pricing problems elsewhere that mirror these.
    Changes report(const Prices& prices);
    // Restricts so many copies of a type to a box. `undoRestriction` undoes the last call, whatever it returned.
    bool restrictCopies(Int type, Int copies, Box box);
    void undoRestriction();

    // The types that are nearest to leaving their points, `wanted` of them or all within `gap`. Leaving costs any
    // other at least `threshold`.
    std::vector<Int> nearest(std::size_t wanted, Real gap, Real& threshold) const;
    // The cost of all types but those of the columns, given that of all and that of the columns.
    Value costWithout(const std::vector<Column>& columns, const Value& all, const Value& ofColumns);

    // Whether every block has moves, so that they describe all its other points.
    bool allHaveMoves() const { return allHaveMoves_; }

    Int types() const { return rows_ + std::ssize(restricted_); }
    Int count(Int type) const;
    std::span<const Int> point(Int type) const;
    Column columnOf(Int type) const { return {type, count(type), Point(point(type).begin(), point(type).end())}; }
    std::vector<Column> columnsOf(const std::vector<Int>& types) const;
    // A pricer that holds the type's block, until the next call.
    Pricer& pricerOf(Int type);
    // After `pricerOf`.
    const Box& boxOf(Int type) const;
    // The family, and the row of it, that a type comes from.
    std::pair<int, Int> originOf(Int type) const;
    Nested* nestedOf(int family, Int row) const;
    // Of each family, row by row and without the slacks.
    std::vector<RawVector<Int>> copyPoints() const;
    std::span<const Family> families() const { return families_; }
    const Prices& prices() const { return prices_; }
    int aggregates() const { return aggregates_; }
    Int work() const;

private:
    struct Members {
        Int first;  // type
        RawVector<Int> points, counts;
        RawVector<double> safeUntil;            // how far the multipliers may travel before a block is looked at again
        RawVector<MultiplierPath::Ball> balls;  // within which each point stays a minimiser
        RawVector<Value> costs;
        std::vector<std::unique_ptr<Nested>> nested;
        std::unique_ptr<Pricer> pricer;  // for work outside the chunks
    };
    struct Sums {
        std::vector<Wide> total;
        RunningCost cost;
        Real loss = 0;
    };
    struct Chunk {
        int family;
        Int begin, end;
        std::unique_ptr<Pricer> pricer;
        Sums sums;
        bool started = false, feasible = true, allHaveMoves = true;
        Int work = 0;
        Changes changes = {};
    };
    struct Restricted {
        Int parent, source, copies;  // the source is the first of its ancestors
        Box box;
        Point x;
    };

    void clear(const Chunk& chunk);
    bool priceHere();
    bool mirror(const Changes& changes);
    void record(Chunk& chunk, Int row, const Pricer::Priced& priced, bool moved);
    Chunk& chunkOf(int family, Int row);
    void priceFirst(Chunk& chunk);
    std::vector<Int> dueRows(const Chunk& chunk);
    void reprice(Chunk& chunk);
    void recount(Int type, Int change);
    RunningCost costAfresh(const Chunk& chunk) const;
    void audit(const Chunk& chunk);
    void snapshot(DualEvaluation& evaluation);
    static void add(Sums& sums, const Pricer& pricer, const Int* x, const Value& cost, Int times);

    std::span<const Family> families_;
    const int aggregates_;
    MoveLibrary& library_;
    Control& control_;
    const RemotePricing remote_;
    bool reporting_ = false;
    Int rows_ = 0;
    std::vector<Members> members_;
    std::vector<Chunk> chunks_;
    std::vector<Restricted> restricted_;
    std::vector<std::shared_ptr<const Point>> lastPoints_;
    Point y_;
    Prices prices_;
    MultiplierPath path_;
    bool allDue_ = true, allHaveMoves_ = true, heavy_ = true;
    Int work_ = 0;
};

}  // namespace blockip
