// Iterative refinement: residuals in double-double arithmetic make the point and the multipliers accurate to their
// last digit, so that no tolerance of the pivoting decides an answer.
#include <algorithm>

#include "base/double_double.h"
#include "lp/revised_simplex.h"

namespace blockip {
namespace {

// Beside the largest entry of a vector, these are what rounding leaves of a 0, before and after refinement.
constexpr double kNoise = 1e-14, kRefinedNoise = 1e-26;
constexpr double kTightBound = 1e-13;

double largestSize(const std::vector<double>& numbers) {
    double largest = 0;
    for (const double number : numbers) largest = std::max(largest, std::fabs(number));
    return largest;
}

void flushNoise(std::vector<double>& numbers, double share) {
    const double noise = share * largestSize(numbers);
    for (double& number : numbers) number = std::fabs(number) <= noise ? 0 : number;
}

// Applies corrections until the next would be below the last digit. `correct` returns the size of its own.
template <typename Correct>
void refine(double size, const Correct& correct) {
    for (int round = 0; round < 4 && correct() > 8 * kEpsilon * size; ++round) {
    }
}

}  // namespace

void RevisedSimplex::refinePrimal() {
    thread_local std::vector<DoubleDouble> residuals;
    refine(largestSize(x_), [&] {
        residuals.assign(rows_, {});
        for (int j = 0; j < columns_ + rows_; ++j) {
            if (x_[j] == 0) continue;
            for (const auto& [i, value] : matrix_.column(j)) residuals[i].addProduct(-value, x_[j]);
        }
        for (int i = 0; i < rows_; ++i) scratch_[i] = residuals[i].value();
        factors_.solve(scratch_);
        for (int i = 0; i < rows_; ++i) x_[basic_[i]] += scratch_[i];
        return largestSize(scratch_);
    });
    const double noise = kRefinedNoise * largestSize(x_);
    for (const int j : basic_) x_[j] = std::fabs(x_[j]) <= noise ? 0 : x_[j];
}

// Multipliers that price the basic columns at their costs, or with a `unitRow` of 0 or more, that row of the inverse.
void RevisedSimplex::refineMultipliers(std::vector<double>& multipliers, int unitRow) {
    refine(largestSize(multipliers), [&] {
        for (int k = 0; k < rows_; ++k) {
            DoubleDouble residual{unitRow < 0 ? cost_[basic_[k]] : k == unitRow};
            for (const auto& [i, value] : matrix_.column(basic_[k])) residual.addProduct(-value, multipliers[i]);
            scratch_[k] = residual.value();
        }
        factors_.solveTransposed(scratch_);
        for (int i = 0; i < rows_; ++i) multipliers[i] += scratch_[i];
        return largestSize(scratch_);
    });
    flushNoise(multipliers, kRefinedNoise);
}

std::vector<Nonzero> RevisedSimplex::inverseRow(int variable) {
    const int row = int(std::ranges::find(basic_, variable) - basic_.begin());
    inverseRow_.assign(rows_, 0);
    inverseRow_[row] = 1;
    factors_.solveTransposed(inverseRow_);
    refineMultipliers(inverseRow_, row);
    const double scale = variable < columns_ ? matrix_.scale(variable) : -matrix_.scale(variable);
    std::vector<Nonzero> result;
    for (int i = 0; i < rows_; ++i) {
        if (inverseRow_[i] != 0) result.push_back({i, scale * inverseRow_[i] / matrix_.scale(columns_ + i)});
    }
    return result;
}

// How far the rounding of the program's numbers can move a row's basic variable.
double RevisedSimplex::roundingError(int row) {
    inverseRow_.assign(rows_, 0);
    inverseRow_[row] = 1;
    factors_.solveTransposed(inverseRow_);
    double error = 0;
    for (int i = 0; i < rows_; ++i) {
        if (inverseRow_[i] == 0) continue;
        double terms = 0;
        for (const auto& [j, value] : matrix_.row(i)) terms += std::fabs(value * x_[j]);
        // As much as dual_bound.h allows, so that a point is either accepted here or can be refuted there.
        error += std::fabs(inverseRow_[i]) * terms * (rows_ + 16);
    }
    return kEpsilon * error;
}

// Whether no basic variable lies outside its bounds by more than rounding explains. If one does, the tolerance shrinks.
bool RevisedSimplex::isStrictlyFeasible() {
    refinePrimal();
    double worst = 0;
    for (int i = 0; i < rows_; ++i) {
        const double outside = std::fabs(infeasibility(basic_[i]));
        if (outside > worst && outside > allowedRounding_ * roundingError(i)) worst = outside;
    }
    if (worst > 0) toleranceCap_ = std::min(toleranceCap_, worst / 4);
    return worst == 0;
}

void RevisedSimplex::computeBound(double negligible) {
    flushNoise(dual_, negligible);
    bound_.multipliers.resize(rows_);
    for (int i = 0; i < rows_; ++i) bound_.multipliers[i] = dual_[i] / matrix_.scale(columns_ + i);
    bound_.compute(program_, point_, true);
}

// Proves a bound as near to the objective as rounding allows. Where reduced costs within the tolerance keep it lower,
// it goes on pivoting with refined ones. Returns kMoved if that has left the point infeasible.
RevisedSimplex::Step RevisedSimplex::tightenBound() {
    const auto isTight = [&] {
        return objective_ - bound_.value <= 2 * bound_.rounding + kTightBound * objectiveTerms_;
    };
    for (int i = 0; i < rows_; ++i) dual_[i] = -reduced_[columns_ + i];
    computeBound(kNoise);
    for (int steps = 0; !isTight() && steps < 50 + 4 * rows_; ++steps) {
        if (!factored_ || factors_.isWorn()) refactor(), computePrimal();
        computeDual();
        refineMultipliers(dual_, -1);
        for (int i = 0; i < rows_; ++i) reduced_[columns_ + i] = -dual_[i];
        computeBound(0);
        if (isTight()) break;

        // The variable that takes most from the bound.
        std::ranges::copy(bound_.reducedCosts, reduced_.begin());
        for (int j = 0; j < columns_; ++j) reduced_[j] *= matrix_.scale(j);
        for (const int j : basic_) reduced_[j] = 0;
        int entering = -1;
        std::pair<double, double> worst{0, 0};
        for (int j = 0; j < columns_ + rows_; ++j) {
            const double gain = gainRate(j);
            if (gain > 0 && std::pair(gain * (upper_[j] - lower_[j]), gain) > worst) {
                entering = j, worst = {gain * (upper_[j] - lower_[j]), gain};
            }
        }
        if (entering < 0) break;
        if (enter(entering) == Step::kUnbounded) return Step::kUnbounded;
        if (perturbed_ || leavingRow() >= 0) return Step::kMoved;
        exportPoint();
    }
    return bound_.value > -kInfinity ? Step::kDone : Step::kMoved;
}

}  // namespace blockip
