// Bunching, for blocks that differ in their right-hand sides alone and have linear costs. Blocks that share an optimal
// basis form a bunch, and a sweep only counts them by residue.
//
// The counts are kept from sweep to sweep. A block that lies deep in its basis's cone is looked at again only when the
// first stage has travelled far enough to take it out.
#pragma once

#include <array>

#include "block/family.h"
#include "two_stage/ranking.h"
#include "two_stage/sweep.h"
#include "two_stage/tail.h"

namespace blockip {

// Calls task(n) with the number of rows as a constant where it is small, which unrolls the inner loops, else with 0.
template <typename Task>
void withRows(int rows, const Task& task) {
    if (rows == 1) return task(std::integral_constant<int, 1>{});
    if (rows == 2) return task(std::integral_constant<int, 2>{});
    if (rows == 3) return task(std::integral_constant<int, 3>{});
    if (rows == 4) return task(std::integral_constant<int, 4>{});
    task(std::integral_constant<int, 0>{});
}

class Bunching {
public:
    static constexpr int kMaxRows = 12;

    static bool suits(const Family& family);
    // Whether these blocks are also enough to be worth it, and their numbers small enough.
    static bool suits(const Family& family, Int begin, Int end);
    Bunching(const Family& family, Int begin, Int end, Block& block, CornerRelaxation& corner, GroupLibrary& groups,
             Control& control);

    // Adds the blocks that lie in a cone to the sweep, and lists the others.
    void sweep(const Point& y, Sweep& into, Point& others);
    // Tries to solve a pending block from its cone, as `Ranking::solve` does.
    std::optional<Real> solve(Int index, const Point& z, Point& x);
    // Writes the corner solution of each block that has a feasible one at y. Variable j of block k is at j * size + k.
    void write(const Point& y, Int* values);

    // Both are of the last sweep. The first writes the cost of each bunched block's corner solution.
    void writeCosts(double* costs) const;
    // Adds the cuts of the bunched blocks among these, under these weights, and lists the others.
    void addCuts(std::span<const Share> shares, CutSum& into, std::vector<Share>& others) const;

private:
    static constexpr std::uint8_t kNoBunch = 255;
    static constexpr int kHintBits = 12;

    using Rhs = std::array<Int, kMaxRows>;
    struct Bunch {
        Cone cone;
        std::shared_ptr<const Group> overFirstStage;
        Point blocks;  // by the residue of the right-hand side
        std::vector<Wide> shares;
        std::vector<Wide> rhs;  // summed, times the shares
        Divisor determinant;
        Rhs offset = {};                // scaled basic variables = adjugate rhs - offset
        std::vector<int> shifted = {};  // the residue at the first stage, by that of the right-hand side
        Ranking ranking = {};
    };

    bool moveTo(const Point& y);
    void updateOffset(Bunch& bunch) const;
    template <int Rows>
    void reprice(Int local, Sweep& into, Point& others, int variables);
    template <int Rows>
    bool inside(const Bunch& bunch, const Rhs& rhs, Rhs& scaled) const;
    template <int Rows>
    std::uint8_t findBunch(const Rhs& rhs, Rhs& scaled, int variables);
    template <int Rows>
    void writeOne(Int local, Int* values) const;
    bool addBunch(const Rhs& rhs, int variables);
    template <int Rows>
    void count(Int local, const Rhs& rhs, int sign);
    void addUp(const Bunch& bunch, Sweep& into) const;
    template <int Rows = 0>
    Rhs rhsOf(Int local) const;
    void audit();

    const Family& family_;
    const Int begin_, size_;
    Block& block_;
    CornerRelaxation& corner_;
    GroupLibrary& groups_;
    Control& control_;
    const int rows_ = block_.rows();
    std::array<const Int*, kMaxRows> columns_{};  // null for an entry that all blocks share
    Real unit_ = family_.sharedWeight;            // weight = share * unit, so that the sums are exact
    double lightest_ = 0;                         // a smaller weight need not be a whole number of units

    std::vector<Bunch> bunches_;
    // A coarse grid over the right-hand sides, hashed. Each cell has the bunch that was last found in it.
    std::array<int, kMaxRows> cellBits_{};
    std::vector<std::uint8_t> hints_ = std::vector<std::uint8_t>(1 << kHintBits);
    std::vector<std::uint8_t> bunchOf_ = std::vector(size_, kNoBunch);
    std::vector<std::uint16_t> residueOf_ = std::vector<std::uint16_t>(size_);
    std::vector<double> safeUntil_ = std::vector<double>(size_);
    Rhs coupled_{};  // coupling y
    double travelled_ = 0;
    int rejections_ = 0;
};

template <int Rows>
Bunching::Rhs Bunching::rhsOf(Int local) const {
    Rhs rhs;
    for (int i = 0; i < (Rows ? Rows : rows_); ++i) rhs[i] = columns_[i] ? columns_[i][local] : family_.pattern.rhs[i];
    return rhs;
}

}  // namespace blockip
