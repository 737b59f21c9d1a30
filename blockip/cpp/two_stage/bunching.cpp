#include "two_stage/bunching.h"

#include "base/audit.h"
#include "base/due.h"

namespace blockip {
namespace {

constexpr std::size_t kMaxBunches = 128;
constexpr int kMaxRejections = 256;
constexpr int kMaxBunchGroup = 1024;
constexpr Int kMinBlocks = 16;
constexpr int kShareBits = 60;
constexpr Int kBlocksForRange = 256;

}  // namespace

bool Bunching::suits(const Family& family, Int begin, Int end) {
    const auto large = [](Int entry) { return entry >= kMaxExactRhs || entry <= -kMaxExactRhs; };
    const auto anyLarge = [&](const auto& row) { return std::any_of(row.values + begin, row.values + end, large); };
    return suits(family) && end - begin >= kMinBlocks && std::ranges::none_of(family.pattern.rhs, large) &&
           std::ranges::none_of(family.rhs, anyLarge);
}

bool Bunching::suits(const Family& family) {
    const Block& pattern = family.pattern;
    return family.onlyRhsVaries() && !pattern.costs.anyCurved() && !pattern.continuous && pattern.rows() > 0 &&
           pattern.rows() <= kMaxRows;
}

Bunching::Bunching(const Family& family, Int begin, Int end, Block& block, CornerRelaxation& corner,
                   GroupLibrary& groups, Control& control)
    : family_(family),
      begin_(begin),
      size_(end - begin),
      block_(block),
      corner_(corner),
      groups_(groups),
      control_(control) {
    for (const auto& row : family.rhs) {
        columns_[row.position] = row.values + begin;
        const auto [least, most] = std::ranges::minmax(std::span(row.values + begin, std::min(size_, kBlocksForRange)));
        const int bits = int(std::bit_width(std::uint64_t(most - least)));
        cellBits_[row.position] = std::max(0, bits - (kHintBits - 2) / int(family.rhs.size()));
    }
    if (!family.weights) return;
    const int exponent = std::ilogb(*std::max_element(family.weights + begin, family.weights + end));
    const auto integer = [](double weight) { return weight < kExactDoubles && weight == double(Int(weight)); };
    const bool allIntegers = std::all_of(family.weights + begin, family.weights + end, integer);
    unit_ = allIntegers ? 1 : ldexp(Real{1}, exponent - kShareBits);
    lightest_ = allIntegers ? 0 : ldexp(1.0, exponent - (kShareBits - 52));
}

bool Bunching::moveTo(const Point& y) {
    Point z;
    block_.rhs = family_.pattern.rhs;
    block_.rhsAt(y, z);
    Rhs coupled{};
    Int step = 0;
    for (int i = 0; i < rows_; ++i) {
        if (std::abs(coupled[i] = block_.rhs[i] - z[i]) >= kMaxExactRhs) return false;
        step = std::max(step, std::abs(coupled[i] - coupled_[i]));
    }
    coupled_ = coupled;
    travelled_ = (travelled_ + double(step)) * (1 + 2 * kEpsilon);
    for (Bunch& bunch : bunches_) updateOffset(bunch);
    return true;
}

void Bunching::updateOffset(Bunch& bunch) const {
    const Cone& cone = bunch.cone;
    Rhs lost{};
    for (int k = 0; k < rows_; ++k) lost[k] = -coupled_[k] - cone.fixed[k];
    cone.group.enumerate(cone.group.residue(lost.data()), 1, bunch.shifted);
    for (int i = 0; i < rows_; ++i) {
        bunch.offset[i] = 0;
        for (int k = 0; k < rows_; ++k) bunch.offset[i] -= cone.adjugate[i][k] * lost[k];
    }
}

template <int Rows>
inline bool Bunching::inside(const Bunch& bunch, const Rhs& rhs, Rhs& scaled) const {
    const int rows = Rows ? Rows : rows_;
    const Cone& cone = bunch.cone;
    const Int* adjugate = cone.adjugate[0];
    bool result = true;
    for (int i = 0; i < rows && (Rows || result); ++i) {
        scaled[i] = -bunch.offset[i];
        for (int k = 0; k < rows; ++k) scaled[i] += adjugate[i * rows + k] * rhs[k];
        result &= scaled[i] >= cone.lower[i];
        result &= scaled[i] <= cone.upper[i];
    }
    return result;
}

bool Bunching::addBunch(const Rhs& rhs, int variables) {
    if (bunches_.size() == kMaxBunches || rejections_ > kMaxRejections) return false;
    Point z(rows_);
    for (int i = 0; i < rows_; ++i) z[i] = rhs[i] - coupled_[i];
    if (corner_.relax(z, block_.bounds, kMaxBunchGroup) != Simplex::Status::kOptimal) return false;
    if (auto cone = Cone::of(block_, corner_)) {
        const int size = cone->group.size();
        auto group = size > 1 ? groups_.overFirstStage(cone->group, block_.coupling, variables) : nullptr;
        const Divisor determinant(int(cone->determinant));
        Bunch bunch{std::move(*cone),        std::move(group),         Point(size),
                    std::vector<Wide>(size), std::vector<Wide>(rows_), determinant};
        updateOffset(bunch);
        if (Rhs scaled; inside<0>(bunch, rhs, scaled)) {
            bunches_.push_back(std::move(bunch));
            return true;
        }
    }
    ++rejections_;
    return false;
}

template <int Rows>
inline void Bunching::count(Int local, const Rhs& rhs, int sign) {
    Bunch& bunch = bunches_[bunchOf_[local]];
    const Int share = family_.weights ? sign * llrint(family_.weights[begin_ + local] / unit_) : sign;
    bunch.blocks[residueOf_[local]] += sign;
    bunch.shares[residueOf_[local]] += share;
    for (int i = 0; i < (Rows ? Rows : rows_); ++i) bunch.rhs[i] += Wide{share} * rhs[i];
}

// Founds a bunch if none has the right-hand side in its cone.
template <int Rows>
inline std::uint8_t Bunching::findBunch(const Rhs& rhs, Rhs& scaled, int variables) {
    std::uint64_t cell = 0;
    for (int i = 0; i < (Rows ? Rows : rows_); ++i)
        cell = (cell + std::uint64_t(rhs[i] >> cellBits_[i])) * 0x9E3779B97F4A7C15ULL;
    std::uint8_t& hint = hints_[cell >> (64 - kHintBits)];
    if (!bunches_.empty() && inside<Rows>(bunches_[hint], rhs, scaled)) return hint;
    std::size_t k = 0;
    while (k < bunches_.size() && !inside<Rows>(bunches_[k], rhs, scaled)) ++k;
    if (k == bunches_.size() && !(addBunch(rhs, variables) && inside<Rows>(bunches_[k], rhs, scaled))) return kNoBunch;
    return hint = std::uint8_t(k);
}

template <int Rows>
void Bunching::reprice(Int local, Sweep& into, Point& others, int variables) {
    const int rows = Rows ? Rows : rows_;
    const Rhs rhs = rhsOf<Rows>(local);
    if (lightest_ > 0 && family_.weights[begin_ + local] < lightest_) return others.push_back(begin_ + local);
    Rhs scaled;
    // 1. A block that has left its cone joins another bunch, or founds one.
    if (bunchOf_[local] == kNoBunch || !inside<Rows>(bunches_[bunchOf_[local]], rhs, scaled)) {
        if (bunchOf_[local] != kNoBunch) count<Rows>(local, rhs, -1);
        bunchOf_[local] = kNoBunch;  // founding a bunch may throw
        const std::uint8_t k = bunchOf_[local] = findBunch<Rows>(rhs, scaled, variables);
        if (k == kNoBunch) return others.push_back(begin_ + local);
        residueOf_[local] = std::uint16_t(bunches_[k].cone.group.residue(rhs.data()));
        count<Rows>(local, rhs, 1);
    }
    const Bunch& bunch = bunches_[bunchOf_[local]];
    const Cone& cone = bunch.cone;
    // 2. Deep in the cone its corner point is feasible, and stays so while the first stage travels within the margin.
    double margin = kInfinity;
    for (int i = 0; i < rows; ++i) {
        const Int room = std::min(scaled[i] - cone.deepLower[i], cone.deepUpper[i] - scaled[i]);
        margin = std::min(margin, double(room) * cone.reach[i]);
    }
    safeUntil_[local] = margin < 0 ? 0 : (travelled_ + margin) * (1 - 8 * kEpsilon);
    if (margin >= 0) return;
    // 3. Near the edge the corner point may break a bound. The block is then pending, at its corner bound.
    const int residue = bunch.shifted[residueOf_[local]];
    if (cone.tableEntries[residue] == kInfinity || cone.holds(scaled.data(), cone.shifts[residue])) return;
    Real value = cone.fixedCost.total + cone.cornerCosts[residue];
    for (int i = 0; i < rows; ++i) value += Real{block_.costs.linear[cone.basis[i]]} * scaled[i] / cone.determinant;
    if (block_.precision.integral) value = rint(value);
    into.pending.push_back({begin_ + local, value});
    into.value += -family_.weight(begin_ + local) * value;  // it stays among the counts, which add this back
}

void Bunching::sweep(const Point& y, Sweep& into, Point& others) {
    if (!moveTo(y)) {
        for (Int local = 0; local < size_; ++local) others.push_back(begin_ + local);
        return;
    }
    Int reviewed = 0;
    withRows(rows_, [&](auto rows) {
        forEachDue(safeUntil_.data(), 0, size_, travelled_, [&](Int local) {
            if (++reviewed % 4096 == 0) control_.poll();
            reprice<decltype(rows)::value>(local, into, others, std::ssize(y));
        });
    });
    into.work += std::ssize(bunches_) + reviewed / 32;
    if (kAudit) audit();
    for (const Bunch& bunch : bunches_) addUp(bunch, into);
}

std::optional<Real> Bunching::solve(Int index, const Point& z, Point& x) {
    if (bunchOf_[index - begin_] == kNoBunch) return std::nullopt;
    Bunch& bunch = bunches_[bunchOf_[index - begin_]];
    return bunch.ranking.solve(block_, bunch.cone, z, x);
}

void Bunching::audit() {
    const std::vector<Bunch> kept = bunches_;
    for (Bunch& bunch : bunches_) {
        std::ranges::fill(bunch.blocks, 0);
        std::ranges::fill(bunch.shares, 0);
        std::ranges::fill(bunch.rhs, 0);
    }
    for (Int local = 0; local < size_; ++local) {
        if (bunchOf_[local] == kNoBunch) continue;
        Rhs scaled;
        require(inside<0>(bunches_[bunchOf_[local]], rhsOf(local), scaled), "a block that was skipped is in its cone");
        count<0>(local, rhsOf(local), 1);
    }
    const auto sums = [](const Bunch& bunch) { return std::tie(bunch.blocks, bunch.shares, bunch.rhs); };
    require(std::ranges::equal(kept, bunches_, {}, sums, sums), "the running counts are those of the blocks");
}

void Bunching::addUp(const Bunch& bunch, Sweep& into) const {
    const Cone& cone = bunch.cone;
    Wide shares = 0;
    Real extra = 0;
    std::vector<std::pair<int, Real>> weights;
    for (int residue = 0; residue < cone.group.size(); ++residue) {
        if (bunch.blocks[residue] == 0) continue;
        shares += bunch.shares[residue];
        const int shifted = bunch.shifted[residue];
        const Real weight = unit_ * toReal(bunch.shares[residue]);
        weights.emplace_back(shifted, weight);
        if (cone.tableEntries[shifted] == kInfinity) into.feasible = false;
        if (into.feasible) extra += weight * cone.cornerCosts[shifted];
    }
    if (weights.empty()) return;
    into.cut.addTables(bunch.overFirstStage, cone.tableEntries, weights);
    const Real weight = unit_ * toReal(shares);
    Value value = cone.fixedCost * weight;
    for (int i = 0; i < rows_; ++i) {
        Wide scaled = addProduct(0, shares, -bunch.offset[i]);
        for (int k = 0; k < rows_; ++k) scaled = addProduct(scaled, bunch.rhs[k], cone.adjugate[i][k]);
        value.add(unit_ * block_.costs.linear[cone.basis[i]] * toReal(scaled) / cone.determinant);
    }
    into.cut.addValue(value.total - (block_.columns() + 8) * kRealEpsilon * value.magnitude);
    into.cut.addSlopes(block_.coupling, cone.multipliers.data(), cone.errors.data(), weight);
    into.value += value.total + extra;
    into.magnitude += std::max(value.magnitude, fabs(value.total + extra));
}

template <int Rows>
void Bunching::writeOne(Int local, Int* values) const {
    const Rhs rhs = rhsOf<Rows>(local);
    Rhs scaled;
    const auto tryCone = [&](std::size_t k, bool own) {
        const Bunch& bunch = bunches_[k];
        const Cone& cone = bunch.cone;
        if (!inside<Rows>(bunch, rhs, scaled)) return false;
        const int residue = bunch.shifted[own ? residueOf_[local] : cone.group.residue(rhs.data())];
        if (cone.tableEntries[residue] == kInfinity || !cone.holds(scaled.data(), cone.shifts[residue])) return false;
        const int variables = block_.variables();
        const Int stride = family_.size, *position = cone.position.data(), *steps = cone.steps[residue];
        for (int j = 0; j < variables; ++j) values[j * stride] = position[j] + steps[j];
        for (int i = 0; i < (Rows ? Rows : rows_); ++i) {
            // A basic slack goes nowhere. That is cheaper than a branch, which could not be predicted.
            Int nowhere;
            Int* const into = cone.basis[i] < variables ? values + cone.basis[i] * stride : &nowhere;
            *into = bunch.determinant.divide(scaled[i] + cone.shifts[residue][i]).quotient;
        }
        return true;
    };
    if (bunchOf_[local] != kNoBunch && tryCone(bunchOf_[local], true)) return;
    for (std::size_t k = 0; k < bunches_.size(); ++k) {
        if (tryCone(k, false)) return;
    }
}

void Bunching::write(const Point& y, Int* values) {
    if (!moveTo(y)) return;
    withRows(rows_, [&](auto rows) {
        for (Int local = 0; local < size_; ++local) writeOne<rows()>(local, values + begin_ + local);
    });
}

}  // namespace blockip
