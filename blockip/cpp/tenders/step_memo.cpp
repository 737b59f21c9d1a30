#include "tenders/step_memo.h"

#include <bit>

namespace blockip::tenders {
namespace {

constexpr int kLongestList = 48;
constexpr int kImprecise = -3;            // the knapsack table's rounding errors are too large for this solution
constexpr double kFarthestSide = 0x1p51;  // a side beyond it may not have been rounded

bool isAtMost(const DoubleDouble& left, const DoubleDouble& right) {
    return left.high < right.high || (left.high == right.high && left.low <= right.low);
}

}  // namespace

std::size_t StepMemo::Hash::operator()(const std::vector<double>& point) const {
    std::uint64_t hash = 0;
    for (const double value : point) {
        hash = (hash ^ std::bit_cast<std::uint64_t>(value + 0.0)) * 0x9E3779B97F4A7C15ULL;
        hash ^= hash >> 32;
    }
    return hash;
}

bool StepMemo::canShare(const MixedFamily& family, const Coupling& coupling) {
    const auto isCoupled = [&](int i) { return std::ranges::count(coupling.rows(), i, &Coupling::Row::index) > 0; };
    for (const Numbers* numbers : std::initializer_list<const Numbers*>{
             &family.lower, &family.upper, &family.cost, &family.matrix.values, &family.termWeights, &family.termScales,
             &family.termShifts, &family.termOrigins}) {
        if (!numbers->varying.empty()) return false;
    }
    return std::ranges::all_of(coupling.rows(), &Coupling::Row::whole) &&
           std::ranges::all_of(family.sides.lower.varying, isCoupled) &&
           std::ranges::all_of(family.sides.upper.varying, isCoupled);
}

StepMemo::StepMemo(const MixedModel& model, int family, Int begin, Int size, int sharers, Control& control)
    : family_(model.families[family]),
      begin_(begin),
      control_(control),
      subproblem_(model, family_, control),
      rows_(coupling().rows().size()),
      lists_(sharers > 0 ? 0 : size) {
    if (sharers == 0) return;
    // A block without weight would be solved without costs.
    while (representative_ + 1 < family_.size && family_.weight(representative_) == 0) ++representative_;
    std::vector<Sides> reach(family_.sides.size());
    for (int k = 0; k < family_.matrix.size(); ++k) {
        const double a = family_.matrix.values.shared[k];
        const int j = family_.matrix.columns[k];
        if (a == 0) continue;
        reach[family_.matrix.rows[k]].lower.high += a * (a > 0 ? family_.lower : family_.upper).shared[j];
        reach[family_.matrix.rows[k]].upper.high += a * (a > 0 ? family_.upper : family_.lower).shared[j];
    }
    for (std::size_t r = 0; r < rows_; ++r) {
        const int i = coupling().rows()[r].index;
        const auto exists = [i](const Numbers& side) { return side.columns[i] || std::isfinite(side.shared[i]); };
        if (exists(family_.sides.lower)) axes_.push_back({r, false, reach[i].lower.high});
        if (exists(family_.sides.upper)) axes_.push_back({r, true, -reach[i].upper.high});
    }
    table_.emplace(int(axes_.size()));
    std::vector<KnapsackTable::Axis> signedRows;
    for (const Axis& axis : axes_) signedRows.push_back({coupling().rows()[axis.row].index, axis.isUpper ? -1 : 1});
    knapsacks_ = KnapsackTable::of(family_, signedRows, sharers);
    key_ = farthest_ = std::vector<Int>(axes_.size());
}

int StepMemo::solve(Int block, std::span<const Sides> sides) {
    return table_ ? fromTable(sides) : fromList(block, sides);
}

void StepMemo::learnFrom(const StepMemo& other) {
    if (knapsacks_ && knapsacks_->adopt(*other.knapsacks_))
        solutionOfKnapsack_.assign(knapsacks_->optima(), TiledTable::kEmpty);
}

int StepMemo::fromTable(std::span<const Sides> sides) {
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        const auto& [row, isUpper, loosest] = axes_[k];
        const double side = std::max(isUpper ? -sides[row].upper.high : sides[row].lower.high, loosest);
        if (side != -kInfinity && !(std::fabs(side) < kFarthestSide)) return compute(representative_, sides);
        key_[k] = side == -kInfinity ? -kNoBound : Int(side);
    }
    const int number = knapsacks_ ? knapsacks_->find(key_) : -1;
    if (number >= 0) {
        int& solution = solutionOfKnapsack_[number];
        if (solution == TiledTable::kEmpty) solution = fromKnapsacks(number);
        if (solution != kImprecise) return solution;
    }
    if (const int known = table_->at(key_); known != TiledTable::kEmpty) return known;
    const int solution = compute(representative_, sides);
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        const double activity = solution < 0 ? 0 : activities(solution)[axes_[k].row].sum.high;
        const bool reaches = solution >= 0 && std::fabs(activity) < kFarthestSide && key_[k] > -kNoBound;
        farthest_[k] = reaches ? Int(axes_[k].isUpper ? -activity : activity) : key_[k];
    }
    table_->fill(key_, farthest_, solution);
    if (knapsacks_ && number < 0 && knapsacks_->noteSolve(key_, control_))
        solutionOfKnapsack_.assign(knapsacks_->optima(), TiledTable::kEmpty);
    return solution;
}

int StepMemo::fromKnapsacks(int number) {
    const std::optional<KnapsackTable::Optimum> optimum = knapsacks_->optimum(number);
    if (!optimum) return kInfeasible;
    const auto& [point, error] = *optimum;
    BlockAnswer answer = costOf(family_, representative_, point);
    if (error > subproblem_.precision() * answer.magnitude) return kImprecise;
    const bool isExact = error == 0 && answer.magnitude < kExactDoubles && knapsacks_->hasWholeCosts();
    answer.bound = answer.value - (isExact ? 0 : error + double(point.size() + 1) * kEpsilon * answer.magnitude);
    return numberOf(representative_, point, answer);
}

int StepMemo::fromList(Int block, std::span<const Sides> sides) {
    List& list = lists_[block - begin_];
    const auto answers = [&](std::size_t k) {
        const int solution = list.solutions[k];
        for (std::size_t r = 0; r < rows_; ++r) {
            const Sides& solved = list.sides[k * rows_ + r];
            if (!isAtMost(solved.lower, sides[r].lower) || !isAtMost(sides[r].upper, solved.upper)) return false;
            if (solution >= 0 && !activities(solution)[r].isWithin(sides[r])) return false;
        }
        return true;
    };
    for (std::size_t k = 0; k < list.solutions.size(); ++k) {
        if (answers(k)) return list.solutions[k];
    }
    const int solution = compute(block, sides);
    if (solution == kUnbounded) return solution;
    if (list.next == std::ssize(list.solutions)) {
        list.solutions.push_back(0);
        list.sides.resize(list.sides.size() + rows_);
    }
    list.solutions[list.next] = solution;
    std::ranges::copy(sides, list.sides.begin() + list.next * rows_);
    list.next = (list.next + 1) % kLongestList;
    return solution;
}

int StepMemo::compute(Int block, std::span<const Sides> sides) {
    control_.poll();
    for (const auto& [lower, upper] : sides) {
        if (lower.high == kInfinity || upper.high == -kInfinity) return kInfeasible;
    }
    const BranchAndBound::Result& result = subproblem_.solveWithin(block, sides);
    if (result.unbounded) return kUnbounded;
    if (result.value == kInfinity) return kInfeasible;
    return numberOf(block, result.point, subproblem_.answerOf(block, result));
}

int StepMemo::numberOf(Int block, std::span<const double> point, const BlockAnswer& answer) {
    std::vector<double> key(point.begin(), point.begin() + family_.variables());
    key.push_back(double(block));
    const auto [place, isNew] = numbers_.try_emplace(std::move(key), int(answers_.size()));
    if (isNew) {
        points_.push_back(&place->first);
        answers_.push_back(answer);
        addActivities(block, place->first);
    }
    double& bound = answers_[place->second].bound;
    bound = std::min(bound, answer.bound);
    return place->second;
}

void StepMemo::addActivities(Int block, const std::vector<double>& point) {
    std::vector<Activity> all(family_.sides.size());
    for (int k = 0; k < family_.matrix.size(); ++k) {
        const DoubleDouble a = family_.matrix.values.exact(k, block);
        const double x = point[family_.matrix.columns[k]];
        Activity& activity = all[family_.matrix.rows[k]];
        activity.sum.addProduct(a.high, x);
        activity.sum.low += a.low * x;
        activity.terms += std::fabs(a.high * x);
    }
    for (const Coupling::Row& row : coupling().rows()) {
        const auto& [sum, terms] = all[row.index];
        activities_.push_back({DoubleDouble::exactSum(sum.high, sum.low), row.whole && terms < 1e15 ? 0 : terms});
    }
}

}  // namespace blockip::tenders
