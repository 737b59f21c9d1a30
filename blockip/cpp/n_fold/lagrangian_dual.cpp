#include "n_fold/lagrangian_dual.h"

namespace blockip {
namespace {

constexpr std::size_t kKeptEvaluations = 96;
constexpr int kGrowthsBeforeCheck = 4;  // then it checks whether the total can be reached at all
constexpr double kMaxRadius = 1e60;
constexpr Int kSmoothDistance = 32;  // nearer to the target than this, single blocks matter
constexpr int kMaxNewtonSteps = 8;

// As multiples of one unit, rewards for small effects are exact, so no round trip of moves seems to gain.
Vector roundToCommonUnit(Vector multipliers) {
    const Real most = maxNorm(multipliers);
    if (most == 0) return multipliers;
    const Real unit = ldexp(Real{1}, std::ilogb(double(most)) - 52);
    for (Real& entry : multipliers) entry = rint(entry / unit) * unit;
    return multipliers;
}

}  // namespace

bool LagrangianDual::price(const Vector& multipliers, bool costed) {
    auto plane = pricing_->price(roundToCommonUnit(multipliers), costed);
    if (plane) evaluations_.push_back(std::move(*plane));
    return plane.has_value();
}

// Maximises the least of the planes over a box around the centre, as a gain over `level`.
LagrangianDual::Step LagrangianDual::solveMaster(const Point& target, const Vector& centre, Real radius, Real level,
                                                 bool costed, bool fresh) {
    const int size = std::ssize(target), bounds = 2 * size, count = bounds + std::ssize(evaluations_);
    Matrix<Real> normals(count, size + 1);
    Vector levels(count, -radius), point, memberLevels;
    for (int k = 0; k < size; ++k) normals[k][k] = 1, normals[size + k][k] = -1;
    for (int index = bounds; index < count; ++index) {
        const DualEvaluation& plane = evaluations_[index - bounds];
        for (int k = 0; k < size; ++k) normals[index][k] = target[k] - plane.total[k];
        normals[index][size] = -1;
        levels[index] = (costed ? level - plane.cost.total : level) - plane.rewardTowards(target, centre).total;
    }
    if (fresh) {
        std::vector<int> members(size + 1, count - 1);
        for (int k = 0; k < size; ++k) members[k] = normals[count - 1][k] > 0 ? size + k : k;

        Vector objective(size + 1);
        objective[size] = -1;
        set_.start(std::move(members), [&](int index) { return normals[index]; }, std::move(objective));
    }
    for (int budget = 100 + 20 * size; budget > 0; --budget) {
        memberLevels.clear();
        for (const int member : set_.members()) memberLevels.push_back(levels[member]);
        set_.vertex(memberLevels, point);
        int entering = -1;
        Real worst = 0;
        for (int index = 0; index < count; ++index) {
            Real violation = levels[index], terms = fabs(violation), norm = 0;
            for (int k = 0; k <= size; ++k) {
                violation -= normals[index][k] * point[k];
                terms += fabs(normals[index][k] * point[k]);
                norm += fabs(normals[index][k]);
            }
            if (violation <= 1e-17 * terms || violation <= worst * norm) continue;
            if (std::ranges::count(set_.members(), index) == 0) entering = index, worst = violation / norm;
        }
        if (entering < 0 || !set_.enter(entering, normals[entering])) break;
    }
    Step step{Vector(size), point[size], false};
    for (int k = 0; k < size; ++k) step.change[k] = std::clamp(point[k], -radius, radius);
    mixture_.clear();
    for (int i = 0; i <= size; ++i) {
        const int member = set_.members()[i];
        if (member < bounds) step.atBox |= set_.multipliers()[i] > 1e-9;
        if (member >= bounds && set_.multipliers()[i] > 0) mixture_.push_back({member - bounds, set_.multipliers()[i]});
    }
    return step;
}

Real LagrangianDual::tolerance(const Point& target) const {
    const DualEvaluation& plane = best();
    Real distance = 0;
    for (std::size_t k = 0; k < target.size(); ++k) distance += std::abs(target[k] - plane.total[k]);
    const Real rounding = kEpsilon * maxNorm(plane.multipliers) * distance;
    return 2 * (plane.loss + rounding) + (precision_.exact(plane.cost.magnitude) ? 1e-4 : 1e-14 * plane.cost.magnitude);
}

// Keeps the planes that lie lowest at the centre.
void LagrangianDual::dropIdle(const Point& target) {
    if (evaluations_.size() <= kKeptEvaluations + 16 * target.size()) return;
    const auto height = [&](const DualEvaluation& plane) {
        return plane.cost.total + plane.rewardTowards(target, centre_).total;
    };
    std::ranges::stable_sort(evaluations_, {}, height);
    evaluations_.erase(evaluations_.begin() + kKeptEvaluations / 2 + 8 * target.size(), evaluations_.end());
}

// Newton's method, for as long as it keeps its promises. Returns whether it leaves so little to gain that the cutting
// planes are not needed.
bool LagrangianDual::takeNewtonSteps(const Point& target, Real cutoff, Real stopShare) {
    if (newtonPause_ > 0) {
        --newtonPause_;
        return false;
    }
    const auto fail = [&](bool outdated) {
        if (outdated) curvature_.reset();
        newtonPause_ = std::exchange(nextNewtonPause_, 2 * nextNewtonPause_ + 1);
        return false;
    };
    const Real first = best().boundAt(target);
    for (int round = 0; round < kMaxNewtonSteps; ++round) {
        // 1. Find the step that should bring the total to the target.
        const Real level = best().boundAt(target);
        Vector missing(target.size());
        for (std::size_t k = 0; k < target.size(); ++k) missing[k] = target[k] - best().total[k];
        const bool near = maxNorm(missing) < kSmoothDistance;
        if (level > cutoff || (round == 0 && near)) break;
        if (!curvature_) curvature_ = Curvature::estimate(*pricing_);
        std::optional<Vector> trial = curvature_ ? curvature_->stepFor(missing) : std::nullopt;
        if (!trial) return fail(true);
        // 2. After the first, its length is the distance that is left for the cutting planes.
        const Real promise = dot(trial->data(), missing.data(), std::ssize(missing)) / 2;
        if (round > 0) radius_ = std::clamp(maxNorm(*trial), radius_ / 64, radius_);
        if (promise < stopShare * (level - first)) return true;
        if (near) break;
        // 3. Price the blocks there, which adds a plane whether or not the step succeeds.
        const bool withinSample = maxNorm(*trial) < curvature_->radius();  // then only single blocks can upset it
        for (std::size_t k = 0; k < target.size(); ++k) (*trial)[k] += best().multipliers[k];
        if (!price(*trial, true)) break;
        const Real gain = evaluations_.back().boundAt(target) - level;
        if (gain > 0) best_ = evaluations_.size() - 1;
        if (gain < promise / 4) return fail(!withinSample);
        nextNewtonPause_ = 0;
    }
    return false;
}

LagrangianDual::End LagrangianDual::maximise(const Point& target, Real cutoff, Real stopShare) {
    dropIdle(target);
    if (std::ranges::none_of(evaluations_, &DualEvaluation::costed) && !price(centre_, true))
        return End::kInfeasibleBlock;
    const auto boundOf = [&](const DualEvaluation& plane) { return plane.costed ? plane.boundAt(target) : -kInfinity; };
    best_ = std::ranges::max_element(evaluations_, {}, boundOf) - evaluations_.begin();
    const Real first = boundOf(best());
    const Vector start = centre_;
    bool fresh = true, checked = false;
    Real lastGain = 0;
    const int rounds = takeNewtonSteps(target, cutoff, stopShare) ? 0 : 400 + 100 * std::ssize(target);
    centre_ = best().multipliers;
    for (int round = 0, growths = 0; round < rounds && radius_ < kMaxRadius; ++round) {
        // 1. The planes propose a step from the best multipliers so far.
        const Real level = boundOf(best());
        centre_ = best().multipliers;
        radius_ = std::max(radius_, 1e-12 * maxNorm(centre_));
        const Step step = solveMaster(target, centre_, radius_, level, true, std::exchange(fresh, false));
        // 2. Stop if it promises too little, unless that is only because the trust region is small.
        if (level > cutoff) break;
        const bool spent = step.gain <= tolerance(target);
        if (!step.atBox && (spent || step.gain <= stopShare * (level - first))) break;
        if (spent) {
            radius_ *= 8;
            continue;
        }
        // 3. Price the blocks there, which adds a plane.
        Vector trial = centre_;
        for (std::size_t k = 0; k < trial.size(); ++k) trial[k] += step.change[k];
        if (!price(trial, true)) return End::kInfeasibleBlock;
        const Real gain = boundOf(evaluations_.back()) - level;
        if (gain > 0) best_ = evaluations_.size() - 1;
        // The same promise again means that rounding keeps the last evaluation from counting.
        if (gain <= 0 && std::exchange(lastGain, step.gain) == step.gain && !step.atBox &&
            std::ranges::count(evaluations_, evaluations_.back().total, &DualEvaluation::total) > 1) {
            break;
        }
        // 4. Grow the trust region after a step that it held back and that kept its promise, and shrink it after a bad
        // one.
        if (step.atBox && gain >= step.gain / 2) {
            radius_ *= 4;
            ++growths;
        } else if (gain < -step.gain || !step.atBox) {
            radius_ = std::max(radius_ / 4, std::min(radius_, maxNorm(step.change) * (gain < 0 ? 0.7 : 2)));
        }
        // 5. A dual that keeps rising may have no maximum, which means that the total cannot be reached.
        if (growths < kGrowthsBeforeCheck || checked || gain < 0.99 * step.gain) continue;
        const std::size_t costedBest = best_;
        if (proveInfeasible(target)) {
            radius_ = ldexp(radius_, -2 * growths);
            centre_ = start;
            return End::kInfeasibleTotal;
        }
        best_ = costedBest;
        checked = fresh = true;
    }
    // At the largest radius, the next climb could not take a step.
    radius_ = std::min<Real>({radius_, std::max<Real>(maxNorm(centre_), 1), kMaxRadius / 64});
    // Leave the blocks at the best multipliers.
    if (best().serial != pricing_->prices().serial) {
        if (!price(Vector(best().multipliers), true)) return End::kInfeasibleBlock;
        best_ = evaluations_.size() - 1;
    }
    return End::kMaximised;
}

// Farkas pricing: the same method without costs. It ends on the face of the blocks' hull that the total lies farthest
// outside.
bool LagrangianDual::proveInfeasible(const Point& target) {
    const Vector origin(target.size());
    Real excess = 0;
    for (int round = 0; round < 100 + 50 * std::ssize(target); ++round) {
        const Step step = solveMaster(target, origin, 1, 0, false, round == 0);
        if (step.gain <= 1e-10 + excess * (1 + 1e-10) || !price(step.change, false)) break;
        const Real found = evaluations_.back().boundAt(target);
        if (found > excess) best_ = evaluations_.size() - 1;
        excess = std::max(excess, found);
        if (std::ranges::count(evaluations_, evaluations_.back().total, &DualEvaluation::total) > 1) break;
    }
    return excess > 0;
}

}  // namespace blockip
