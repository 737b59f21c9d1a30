#include "block/presolve.h"

#include <algorithm>

namespace blockip {
namespace {

constexpr int kRounds = 4;
constexpr Int kFewValues = 64;
constexpr double kExactTerm = 0x1p40;  // sums of terms below this are exact in doubles
constexpr int kMaxExactEntries = 4096;

double exactOr(double term, double infinity) { return fabs(term) < kExactTerm ? term : infinity; }

}  // namespace

bool Propagator::tighten(const Block& block, const Point& z, Box& box) {
    const Sparse& matrix = block.matrix;
    if (block.columns() > kMaxExactEntries) return true;
    bool changed = true;
    for (int round = 0; round < kRounds && changed; ++round) {
        // The least and the greatest activity of each row of  matrix x - z.
        least_.resize(block.rows());
        most_.resize(block.rows());
        for (int i = 0; i < block.rows(); ++i) {
            least_[i] = exactOr(-double(z[i]), -kInfinity);
            most_[i] = exactOr(-double(z[i]), kInfinity);
        }
        for (int k = 0; k < matrix.size(); ++k) {
            const double entry = double(matrix.values[k]);
            const double one = entry * double(box.lower[matrix.columns[k]]);
            const double other = entry * double(box.upper[matrix.columns[k]]);
            least_[matrix.rows[k]] += exactOr(std::min(one, other), -kInfinity);
            most_[matrix.rows[k]] += exactOr(std::max(one, other), kInfinity);
        }
        for (int i = 0; i < block.rows(); ++i) {
            if (least_[i] > 0 || most_[i] < 0) return false;
        }
        changed = false;
        for (int j = 0; j < block.variables(); ++j) {
            const Int lower = box.lower[j], upper = box.upper[j];
            if (lower == upper || upper - kFewValues > lower) continue;
            for (const auto [i, entry] : matrix.column(j)) {
                const double size = fabs(double(entry)), span = size * double(upper - lower);
                // How much room the row leaves above the lower bound, and below the upper one.
                const double up = entry > 0 ? -least_[i] : most_[i], down = entry > 0 ? most_[i] : -least_[i];
                if (up < span) box.upper[j] = std::min(box.upper[j], lower + Int(up / size)), changed = true;
                if (down < span) box.lower[j] = std::max(box.lower[j], upper - Int(down / size)), changed = true;
            }
            if (box.lower[j] > box.upper[j]) return false;
        }
    }
    return true;
}

void Propagator::tightenByOwnRows(Block& block) {
    const int variables = block.variables();
    box_ = block.bounds;
    for (const int i : block.coupling.rows) box_.lower[variables + i] = -kNoBound, box_.upper[variables + i] = kNoBound;
    if (!tighten(block, block.rhs, box_)) return;  // the relaxation or the branching will show it
    std::copy_n(box_.lower.begin(), variables, block.bounds.lower.begin());
    std::copy_n(box_.upper.begin(), variables, block.bounds.upper.begin());
}

std::optional<ReducedBlock> ReducedBlock::of(const Block& original, const Point& z, const Box& box) {
    const int variables = original.variables();
    ReducedBlock result{Block(), {}, Point(original.columns()), 0};

    std::vector<int> rowOf(original.rows(), -1);
    for (int j = 0; j < variables; ++j) {
        if (box.lower[j] < box.upper[j]) {
            result.columns.push_back(j);
            for (const auto [i, entry] : original.matrix.column(j)) rowOf[i] = 0;
            continue;
        }
        result.x[j] = box.lower[j];
        result.cost += Real{original.costs.linear[j]} * box.lower[j] + original.costs.curvedAt(j, box.lower[j]);
    }
    if (4 * std::ssize(result.columns) > 3 * variables) return std::nullopt;

    Block& block = result.block;
    Point rest;
    original.residual(z, result.x, rest);
    std::vector<int> kept = result.columns;
    for (int i = 0; i < original.rows(); ++i) {
        const bool broken = rest[i] < box.lower[variables + i] || rest[i] > box.upper[variables + i];
        if (rowOf[i] < 0 && !broken) continue;
        rowOf[i] = block.rows();
        block.rhs.push_back(rest[i]);
        kept.push_back(variables + i);
    }

    for (const int j : kept) {
        for (const auto [i, entry] : original.matrix.column(j)) block.matrix.add(rowOf[i], block.columns(), entry);
        block.closeColumn(box.lower[j], box.upper[j]);
    }
    block.costs = original.costs.only(kept);
    block.precision = original.precision;
    return result;
}

void ReducedBlock::expand(const Block& original, const Point& z, const Point& solution) {
    for (std::size_t k = 0; k < columns.size(); ++k) x[columns[k]] = solution[k];
    original.fillSlacks(z, x);
}

}  // namespace blockip
