#include "tenders/subproblem.h"

#include "tenders/joining.h"

namespace blockip::tenders {
namespace {

using LpStatus = RevisedSimplex::Status;

constexpr double kCoarsestBlockPrecision = 1e-12;
constexpr double kTightCut = 2e-11;       // of the block's terms
constexpr double kJustInfeasible = 1e-8;  // of the rows' terms: the master cannot see a cut that is so shallow
constexpr int kWorthPresolving = 32;      // variables
constexpr Int kMaxLagrangianNodes = 2000;

}  // namespace

BlockAnswer costOf(const MixedFamily& family, Int block, std::span<const double> solution) {
    BlockAnswer answer{.value = 0};
    const auto add = [&](double term) { answer.value += term, answer.magnitude += std::fabs(term); };
    if (family.weight(block) == 0) return answer;
    for (int j = 0; j < family.variables(); ++j) add(family.cost.at(j, block) * solution[j]);
    for (int k = 0; k < family.terms(); ++k) {
        const ConvexTerm term = family.term(k, block);
        if (term.weight != 0) add(term.weight * term.at(solution[term.variable]));
    }
    return answer;
}

MixedProgram& BlockSolver::load(Int block) {
    block_.load(block);
    if (family_.weight(block) == 0) std::ranges::fill(program().cost, 0);
    return program();
}

void BlockSolver::setSides(int row, const Sides& sides) {
    MixedProgram& program = block_.program();
    program.rowLower[row] = sides.lower.high, program.rowLowerRemainders[row] = sides.lower.low;
    program.rowUpper[row] = sides.upper.high, program.rowUpperRemainders[row] = sides.upper.low;
}

bool BlockSolver::hasWholeCosts() {
    for (int j = 0; j < program().columns(); ++j) {
        const double cost = program().cost[j];
        if (cost != 0 && !(program().integer[j] && std::fabs(cost) < 1e15 && cost == double(Int(cost)))) return false;
    }
    return true;
}

const BranchAndBound::Result& BlockSolver::solve(double relativePrecision, Int maxNodes) {
    const Precision precision{hasWholeCosts(), relativePrecision};
    if (family_.terms() == 0 && tableau_.solve(precision)) return tableau_.result();
    return block_.solve(precision, kInfinity, maxNodes);
}

LpStatus BlockSolver::solveRelaxation() {
    if (family_.terms() == 0 && tableau_.solveRelaxation()) {
        bound_ = tableau_.result().bound;
        multipliers_ = tableau_.multipliers();
        return LpStatus::kOptimal;
    }
    const LpStatus status = block_.solveRelaxation();
    multipliers_ = block_.simplex().dualBound().multipliers;
    // Crossed bounds need no multipliers.
    bound_ = status == LpStatus::kInfeasible && multipliers_.empty() ? 1 : block_.simplex().dualBound().value;
    return status;
}

Subproblem::Subproblem(const MixedModel& model, const MixedFamily& family, Control& control)
    : family_(family),
      coupling_(family, model.firstStage.integer),
      opened_(withCopies(family, model.firstStage, coupling_.columns())),
      precision_(std::min(model.precision.relative / 4, kCoarsestBlockPrecision)),
      control_(control),
      solver_(family, control),
      lifting_(model.firstStage, family, coupling_) {}

void Subproblem::setSides(Int block, const Box& at, bool rounded) {
    for (const Coupling::Row& row : coupling_.rows())
        solver_.setSides(row.index, coupling_.sides(row, block, at, Coupling::Corner::kLoosest, rounded));
}

// The rows without a tender may fix many variables, whatever the first stage. Returns false if they cannot be met.
bool Subproblem::tightenByOwnRows() {
    const bool hasOwnRows = std::ssize(coupling_.rows()) < family_.sides.size();
    if (!hasOwnRows || family_.variables() < kWorthPresolving || family_.terms() > 0) return true;
    for (const Coupling::Row& row : coupling_.rows()) solver_.setSides(row.index, {{-kInfinity}, {kInfinity}});
    propagator_.read(solver_.program());
    changes_.clear();
    return propagator_.propagate(solver_.program(), changes_, -1);
}

void Subproblem::readSlope(Int block, bool onlyMixedRows, std::span<double> slope) {
    sums_.assign(slope.size(), {});
    for (const Coupling::Row& row : coupling_.rows()) {
        if (solver_.multipliers().empty() || (onlyMixedRows && row.exact)) continue;
        const double multiplier = solver_.multipliers()[row.index];
        if (multiplier == 0) continue;
        for (const Coupling::Term& term : row.terms)
            sums_[term.slot].addProduct(-multiplier, coupling_.entry(term, block));
    }
    std::ranges::transform(sums_, slope.begin(), &DoubleDouble::value);
}

// A point on the edge of the feasible set may miss it by rounding. Wider sides still give a valid optimality cut.
bool Subproblem::loosenIfJustInfeasible(Int block, const Box& at) {
    if (solver_.multipliers().empty()) return false;
    MixedProgram& program = solver_.program();
    // The master's tolerance is relative to its largest value.
    double margin = 0, leastSize = 1e-4;
    for (const double value : at.lower) leastSize = std::max(leastSize, std::fabs(value) / 64);
    std::vector<double> shifts;
    for (const Coupling::Row& row : coupling_.rows()) {
        double terms = 0;
        for (const Coupling::Term& term : row.terms)
            terms += std::fabs(coupling_.entry(term, block)) * (std::fabs(at.lower[term.column]) + leastSize);
        shifts.push_back(kJustInfeasible * terms);
        margin += shifts.back() * std::fabs(solver_.multipliers()[row.index]);
    }
    if (solver_.bound() > margin) return false;
    for (std::size_t k = 0; k < shifts.size(); ++k) {
        program.rowLower[coupling_.rows()[k].index] -= 2 * shifts[k];
        program.rowUpper[coupling_.rows()[k].index] += 2 * shifts[k];
    }
    return true;
}

BlockAnswer Subproblem::relax(Int block, const Box& at, std::span<double> slope) {
    solver_.load(block);
    if (!tightenByOwnRows()) solver_.load(block);
    setSides(block, at, false);
    LpStatus status = solver_.solveRelaxation();
    if (status == LpStatus::kInfeasible && loosenIfJustInfeasible(block, at)) status = solver_.solveRelaxation();
    if (status == LpStatus::kUnbounded) return {};
    readSlope(block, false, slope);
    BlockAnswer answer{.bound = solver_.bound(), .separates = status == LpStatus::kInfeasible};
    if (!answer.separates && std::isfinite(answer.bound))
        lifting_.lift(solver_.program(), solver_.multipliers(), block, at.lower, answer.bound, slope);
    return answer;
}

BlockAnswer Subproblem::solve(Int block, const Box& at, std::span<double> solution, Int maxNodes) {
    solver_.load(block);
    setSides(block, at, true);
    const BranchAndBound::Result& result = solver_.solve(precision_, maxNodes);
    if (result.unbounded) throw Failure("a block is unbounded, although its relaxation seemed not to be");
    BlockAnswer answer{.bound = result.settled ? kInfinity : result.bound};
    if (result.value < kInfinity) {
        std::copy_n(result.point.begin(), solution.size(), solution.begin());
        answer = answerOf(block, result);
    }
    answer.isSettled = result.settled;
    return answer;
}

// The program holds a convex cost only up to rounding, and sums of whole numbers have to be exact.
BlockAnswer Subproblem::answerOf(Int block, const BranchAndBound::Result& result) const {
    if (family_.terms() == 0) return {result.bound, result.value, result.magnitude};
    BlockAnswer answer = costOf(family_, block, result.point);
    answer.bound = std::min(result.bound, answer.value);
    return answer;
}

const BranchAndBound::Result& Subproblem::solveWithin(Int block, std::span<const Sides> sides) {
    solver_.load(block);
    for (std::size_t k = 0; k < sides.size(); ++k) solver_.setSides(coupling_.rows()[k].index, sides[k]);
    return solver_.solve(precision_);
}

// The value at the point of the highest plane with this slope that stays below the block's value in the box.
double Subproblem::lagrangianBound(Int block, const Box& box, const Box& at, std::span<const double> slope) {
    if (!openedSolver_) openedSolver_.emplace(opened_, control_);
    MixedProgram& program = openedSolver_->load(block);
    double height = 0, terms = 0;
    for (std::size_t k = 0; k < slope.size(); ++k) {
        const int j = coupling_.columns()[k];
        program.lower[k] = box.lower[j], program.upper[k] = box.upper[j], program.cost[k] = -slope[k];
        height += slope[k] * at.lower[j];
        terms += std::fabs(slope[k] * at.lower[j]);
    }
    const BranchAndBound::Result& result = openedSolver_->solve(precision_, kMaxLagrangianNodes);
    return result.unbounded ? -kInfinity : result.bound + height - (slope.size() + 1) * kEpsilon * terms;
}

// Two slopes are tried. The relaxation's suits a wide box. That of the best solution's own integer part suits a narrow
// one, and gives a tight cut once that part is best in all of the box.
BlockAnswer Subproblem::envelope(Int block, const Box& box, const Box& at, std::span<double> slope) {
    const BlockAnswer relaxed = relax(block, at, slope);
    solution_.resize(family_.variables());
    BlockAnswer answer = relaxed.separates ? BlockAnswer{} : solve(block, at, solution_);
    answer.bound = relaxed.separates ? -kInfinity : relaxed.bound;
    if (relaxed.separates) std::ranges::fill(slope, 0);
    const auto isTight = [&] { return answer.value - answer.bound <= kTightCut * answer.magnitude; };
    if (isTight()) return answer;

    localSlope_.assign(slope.size(), 0);
    if (answer.value < kInfinity) {
        MixedProgram& program = solver_.program();
        for (int j = 0; j < family_.variables(); ++j) {
            if (family_.integer[j]) program.lower[j] = program.upper[j] = solution_[j];
        }
        if (solver_.solveRelaxation() == LpStatus::kOptimal) readSlope(block, true, localSlope_);
    }
    const double local = lagrangianBound(block, box, at, localSlope_);
    answer.bound = std::max(answer.bound, local);
    if (!isTight() && !std::ranges::equal(slope, localSlope_))
        answer.bound = std::max(answer.bound, lagrangianBound(block, box, at, slope));
    if (answer.bound == local) std::ranges::copy(localSlope_, slope.begin());
    return answer;
}

}  // namespace blockip::tenders
