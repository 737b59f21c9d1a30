#include "block/move_screen.h"

#include <bit>
#include <set>

namespace blockip {
namespace {

constexpr int kStepsAtOnce = 4;

}  // namespace

MoveScreen::MoveScreen(const std::vector<int>& columns, const std::vector<Point>& basis) {
    for (std::size_t k = 0; k < columns.size(); ++k) {
        std::set<Int> lengths;
        for (const Point& element : basis) lengths.insert(std::abs(element[k]));
        lengths.erase(0);
        if (!lengths.empty() && *lengths.rbegin() >= Int{1} << 40) return;
        variables_.push_back({columns[k], int(lengths_.size()), int(lengths_.size() + lengths.size())});
        for (const Int length : lengths) lengths_.push_back(double(length));
    }
    const int moves = 2 * std::ssize(basis), none = 2 * std::ssize(lengths_);
    int widest = 0;
    for (const Point& element : basis) widest = std::max<int>(widest, element.size() - std::ranges::count(element, 0));
    widest = ceilDivide(widest, kStepsAtOnce) * kStepsAtOnce;
    steps_ = Matrix<int>(moves, widest);
    shorter_ = Matrix<std::uint64_t>(none + 1, ceilDivide(moves, 64));
    for (int move = 0; move < moves; ++move) {
        const std::uint64_t bit = std::uint64_t{1} << move % 64;
        std::fill_n(steps_[move], widest, none);
        shorter_[none][move / 64] |= bit;
        for (int k = 0, filled = 0; k < std::ssize(variables_); ++k) {
            const double entry = double(move % 2 == 0 ? basis[move / 2][k] : -basis[move / 2][k]);
            for (int step = 2 * variables_[k].begin; step < 2 * variables_[k].end; ++step) {
                const double along = step % 2 == 0 ? entry : -entry;
                if (along == lengths_[step / 2]) steps_[move][filled++] = step;
                if (along < lengths_[step / 2]) shorter_[step][move / 64] |= bit;
            }
        }
    }
    usable_ = true;
}

MoveScreen::Result MoveScreen::run(const Costs& costs, const Box& bounds, const MoveRewards& rewards,
                                   const Int* x) const {
    // 1. Price the steps, and find the shortest one in each direction that leaves the bounds.
    const int none = 2 * std::ssize(lengths_);
    rewards.stepCosts.resize(none + 1);
    rewards.blocked.resize(2 * variables_.size());
    double* const stepCosts = rewards.stepCosts.data();
    int* blocked = rewards.blocked.data();
    double terms = rewards.largest;
    for (const auto& [j, begin, end] : variables_) {
        const double square = costs.quadratic[j], bend = 2 * square * double(x[j] - costs.centre[j]);
        const double slope = costs.linear[j] + bend;
        const double roomUp = double(bounds.upper[j] - x[j]), roomDown = double(x[j] - bounds.lower[j]);
        int up = begin, down = begin;
        double length = 0;
        for (int k = begin; k < end; ++k) {
            length = lengths_[k];
            stepCosts[2 * k] = length * (square * length + slope);
            stepCosts[2 * k + 1] = length * (square * length - slope);
            up += length <= roomUp;
            down += length <= roomDown;
        }
        *blocked++ = up < end ? 2 * up : none;
        *blocked++ = down < end ? 2 * down + 1 : none;
        terms += length * (fabs(costs.linear[j]) + fabs(bend) + square * length);
    }
    stepCosts[none] = 0;

    // 2. Add them up for each move that fits. Whether one gains is unpredictable, so nothing here branches on that.
    const double error = double(variables_.size() + 32) * kEpsilon * terms;
    rewards.fitting.resize(steps_.rows());
    MoveRewards::NetCost* next = rewards.fitting.data();
    double least = kInfinity, radius = kInfinity;
    for (int word = 0; word < shorter_.columns(); ++word) {
        std::uint64_t fits = shorter_[none][word];
        for (const int step : rewards.blocked) fits &= shorter_[step][word];
        for (; fits != 0; fits &= fits - 1) {
            const int move = 64 * word + std::countr_zero(fits);
            double cost = rewards.losses[move];
            const int *step = steps_[move], *end = step + steps_.columns();
            do {
                cost += (stepCosts[step[0]] + stepCosts[step[1]]) + (stepCosts[step[2]] + stepCosts[step[3]]);
            } while ((step += kStepsAtOnce) != end);
            *next++ = {move, cost};
            least = std::min(least, cost);
            radius = std::min(radius, (cost - error) * rewards.reaches[move]);
        }
    }
    return {{rewards.fitting.data(), next}, least, error, error < kInfinity ? radius : 0};
}

}  // namespace blockip
