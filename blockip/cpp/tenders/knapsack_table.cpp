#include "tenders/knapsack_table.h"

#include <unordered_map>

namespace blockip::tenders {
namespace {

constexpr double kCellsPerSolve = 500;  // so many take about as long to fill as one block takes to solve
constexpr double kMaxCells = 6e6;
constexpr double kLargestWhole = 0x1p50;
constexpr Int kMaxRepeats = 128;  // more steps are taken in powers of two, so that few rounding errors add up
constexpr std::uint64_t kNoSolution = ~std::uint64_t{0};

double cellsOf(const Point& extents) {
    double cells = 1;
    for (const Int extent : extents) cells *= double(extent);
    return cells;
}

}  // namespace

std::optional<KnapsackTable> KnapsackTable::of(const MixedFamily& family, const std::vector<Axis>& axes, int sharers) {
    // Each row must be exactly one axis.
    if (axes.empty() || std::ssize(axes) != family.sides.size() || family.terms() > 0) return std::nullopt;
    for (int k = 0; k < std::ssize(axes); ++k) {
        if (axes[k].row != k) return std::nullopt;
    }
    KnapsackTable table;
    table.sharers_ = sharers;
    table.free_ = table.extents_ = table.wanted_ = Point(axes.size());
    table.variables_.assign(family.variables(), {0, 0, 0, 0, Point(axes.size())});
    for (int k = 0; k < family.matrix.size(); ++k) {
        const double entry = family.matrix.values.shared[k];
        const int i = family.matrix.rows[k];
        if (!(std::fabs(entry) < kLargestWhole)) return std::nullopt;
        table.variables_[family.matrix.columns[k]].cover[i] = axes[i].sign * Int(entry);
    }
    double terms = 0;
    for (int j = 0; j < family.variables(); ++j) {
        Variable& variable = table.variables_[j];
        const auto [least, most] = std::ranges::minmax(variable.cover);
        const double cost = family.cost.shared[j], lower = family.lower.shared[j], upper = family.upper.shared[j];
        if (!family.integer[j] || !(std::fabs(cost) < 1e100) || (least < 0 && most > 0) || lower > upper)
            return std::nullopt;
        const bool rises = cost != 0 ? cost > 0 : least >= 0;
        variable.start = rises ? lower : upper;
        variable.direction = rises ? 1 : -1;
        variable.range = (rises ? most > 0 : least < 0) ? upper - lower : 0;
        variable.cost = std::fabs(cost);
        table.hasWholeCosts_ &= cost == std::floor(cost);
        terms += std::fabs(variable.start) * double(std::max({Int{1}, most, -least}));
        if (!(terms < kLargestWhole)) return std::nullopt;
        for (std::size_t k = 0; k < axes.size(); ++k) {
            table.free_[k] += variable.cover[k] * Int(variable.start);
            variable.cover[k] = std::abs(variable.cover[k]);
        }
    }
    return table;
}

bool KnapsackTable::noteSolve(std::span<const Int> keys, Control& control) {
    for (std::size_t k = 0; k < keys.size(); ++k) {
        const Int deficit = std::max<Int>(0, keys[k] - free_[k]);
        if (deficit >= extents_[k]) wanted_[k] = std::max(wanted_[k], deficit + deficit / 16 + 1);
    }
    if (double(++solves_) * sharers_ * kCellsPerSolve < std::min(cellsOf(wanted_), kMaxCells)) return false;
    solves_ = 0;
    if (cellsOf(wanted_) <= kMaxCells && build(wanted_, control)) return true;
    wanted_ = extents_;  // the search may yet settle on a smaller range
    return false;
}

bool KnapsackTable::adopt(const KnapsackTable& other) {
    if (cellsOf(other.extents_) <= cellsOf(extents_)) return false;
    *this = other;
    return true;
}

// Returns false, and keeps the old table, if a solution does not fit into a code.
bool KnapsackTable::build(const Point& extents, Control& control) {
    std::vector<Variable> variables = variables_;
    double codes = 1;
    for (Variable& variable : variables) {
        Int useful = 0;
        for (std::size_t k = 0; k < extents.size(); ++k) {
            if (const Int cover = variable.cover[k]) useful = std::max(useful, (extents[k] + cover - 2) / cover);
        }
        variable.repeats = double(useful) <= variable.range && useful <= kMaxRepeats;
        variable.steps = Int(std::min(double(useful), variable.range));
        codes *= double(variable.steps + 1);
    }
    if (codes > 0x1p63) return false;

    RawVector<Cell> cells(std::size_t(cellsOf(extents)), {kInfinity, kNoSolution});
    cells[0] = {0, 0};
    std::uint64_t digit = 1;
    Int additions = 0;
    for (const Variable& variable : variables) {
        for (Int left = variable.steps, steps = 1; left > 0; left -= steps, steps = std::min(left, 2 * steps)) {
            control.poll();
            offer(cells, extents, variable, steps, steps * digit);
            additions += variable.repeats ? variable.steps : 1;
            if (variable.repeats) break;
        }
        digit *= variable.steps + 1;
    }

    std::unordered_map<std::uint64_t, int> numbers;
    RawVector<int> numbered(cells.size());
    codes_.clear();
    for (std::size_t k = 0; k < cells.size(); ++k) {
        if (k > 0 && cells[k].code == cells[k - 1].code) {
            numbered[k] = numbered[k - 1];
            continue;
        }
        const auto [place, isNew] = numbers.try_emplace(cells[k].code, optima());
        if (isNew) codes_.push_back(cells[k].code);
        numbered[k] = place->second;
    }
    cells_ = std::make_shared<const RawVector<int>>(std::move(numbered));
    variables_ = std::move(variables), extents_ = extents, additions_ = additions;
    return true;
}

// Lets each cell take so many steps of a variable. Going upwards, it sees cells that have taken them already, so the
// steps repeat. Going downwards, they are taken once.
void KnapsackTable::offer(RawVector<Cell>& cells, const Point& extents, const Variable& variable, Int steps,
                          std::uint64_t code) {
    const int last = int(extents.size()) - 1;
    const Int width = extents[last], lines = std::ssize(cells) / width;
    const auto shiftOf = [&](int k) { return steps * std::min(variable.cover[k], extents[k]); };
    const Int shift = shiftOf(last);
    const double cost = double(steps) * variable.cost;
    for (Int done = 0; done < lines; ++done) {
        const Int line = variable.repeats ? done : lines - 1 - done;
        Int source = 0, rest = line, stride = 1;
        for (int k = last - 1; k >= 0; rest /= extents[k], stride *= extents[k], --k)
            source += stride * std::max<Int>(0, rest % extents[k] - shiftOf(k));
        const Cell* from = cells.data() + source * width;
        Cell* to = cells.data() + line * width;
        for (Int k = 0; k < width; ++k) {
            const Int at = variable.repeats ? k : width - 1 - k;
            const Cell before = from[std::max<Int>(0, at - shift)];
            if (before.cost + cost < to[at].cost) to[at] = {before.cost + cost, before.code + code};
        }
    }
}

std::optional<KnapsackTable::Optimum> KnapsackTable::optimum(int number) const {
    std::uint64_t code = codes_[number];
    if (code == kNoSolution) return std::nullopt;
    std::vector<double> point;
    double cost = 0;
    for (const Variable& variable : variables_) {
        const double steps = double(code % (variable.steps + 1));
        code /= variable.steps + 1;
        point.push_back(variable.start + variable.direction * steps + 0.0);
        cost += steps * variable.cost;
    }
    // The sums of this solution and of the best one have each been rounded so often, and no terms cancel.
    return Optimum{std::move(point),
                   hasWholeCosts_ && cost < kLargestWhole ? 0 : double(additions_ + 2) * kEpsilon * cost};
}

}  // namespace blockip::tenders
