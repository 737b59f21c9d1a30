#include "lattice/residue_table.h"

namespace blockip {

void ResidueTable::reset(const Group& group) {
    group_ = &group;
    costs_.assign(group.size(), kInfinity);
    costs_[0] = 0;
    worst_ = kInfinity;
    passes_.clear();
    steps_.clear();
}

void ResidueTable::open(int variable, const Step& step) {
    passes_.push_back({variable, step});
    steps_.resize(steps_.size() + costs_.size());
    improved_ = false;
}

void ResidueTable::relax(int residue, double price, int steps, const int* earlierSteps) {
    group_->enumerate(residue, 1, moved_);
    const int size = std::ssize(costs_);
    int* taken = steps_.data() + steps_.size() - size;
    double worst = 0;
    int improved = 0;
    // Without branches, because which residues gain cannot be predicted.
    for (int from = 0; from < size; ++from) {
        const int to = moved_[from];
        const double offer = before_[from] + price, known = costs_[to];
        const int gains = -int(offer < known);
        taken[to] ^= gains & (taken[to] ^ (steps + (earlierSteps ? earlierSteps[from] : 0)));
        improved |= gains;
        worst = std::max(worst, costs_[to] = std::min(known, offer));
    }
    improved_ |= improved != 0;
    worst_ = worst;
}

void ResidueTable::close() {
    if (improved_) return;
    passes_.pop_back();
    steps_.resize(steps_.size() - costs_.size());
}

void ResidueTable::trace(int residue, Point& x) const {
    for (int k = std::ssize(passes_) - 1; k >= 0; --k) {
        const int steps = steps_[k * costs_.size() + residue];
        if (steps == 0) continue;
        x[passes_[k].variable] += steps;
        const Step& step = passes_[k].step;
        residue = group_->add(residue, steps == 1 ? step.down : steps == -1 ? step.up : group_->times(step.up, -steps));
    }
}

}  // namespace blockip
