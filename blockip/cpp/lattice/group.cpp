#include "lattice/group.h"

#include <algorithm>
#include <numeric>

namespace blockip {
namespace {

// Diagonalises `work` modulo `modulus`, and applies the same row operations to `rows`.
void diagonalise(Matrix<Int> work, Matrix<Int>& rows, Int modulus) {
    const int height = work.rows(), width = work.columns();
    for (int k = 0; k < std::min(height, width);) {
        int row = -1, column = -1;
        for (int i = k; i < height; ++i) {
            for (int j = k; j < width; ++j) {
                if (work[i][j] != 0 && (row < 0 || work[i][j] < work[row][column])) row = i, column = j;
            }
        }
        if (row < 0) return;
        if (row != k) {
            std::swap_ranges(work[k], work[k] + width, work[row]);
            std::swap_ranges(rows[k], rows[k] + width, rows[row]);
        }
        for (int i = k; i < height; ++i) std::swap(work[i][k], work[i][column]);
        bool cleared = true;
        for (int i = k + 1; i < height; ++i) {
            const Int times = work[i][k] / work[k][k];
            for (int j = 0; j < width && times != 0; ++j) {
                work[i][j] = modulo(work[i][j] - times * work[k][j], modulus);
                rows[i][j] = modulo(rows[i][j] - times * rows[k][j], modulus);
            }
            cleared &= work[i][k] == 0;
        }
        for (int j = k + 1; j < width; ++j) {
            const Int times = work[k][j] / work[k][k];
            for (int i = k; i < height && times != 0; ++i)
                work[i][j] = modulo(work[i][j] - times * work[i][k], modulus);
            cleared &= work[k][j] == 0;
        }
        k += cleared;
    }
}

}  // namespace

Group::Group(Matrix<Int> rows, Int modulus) {
    const int width = rows.columns();
    for (int i = 0; i < rows.rows(); ++i) {
        for (int j = 0; j < width; ++j) rows[i][j] = modulo(rows[i][j], modulus);
    }
    diagonalise(rows, rows, modulus);
    std::vector<std::pair<int, Int>> kept;
    for (int i = 0; i < rows.rows(); ++i) {
        const Int common = std::accumulate(rows[i], rows[i] + width, modulus, std::gcd<Int, Int>);
        // Leaving a digit out gives a coarser group, which is always valid. It happens only for a wrong modulus.
        if (common == modulus || size_ > common) continue;
        kept.emplace_back(i, common);
        size_ *= moduli_.emplace_back(int(modulus / common)).value();
    }
    characters_ = Matrix<int>(kept.size(), width);
    for (int k = 0; k < characters_.rows(); ++k) {
        for (int j = 0; j < width; ++j) characters_[k][j] = rows[kept[k].first][j] / kept[k].second;
    }
}

int Group::generator(int coordinate) const {
    int result = 0;
    for (int k = 0; k < characters_.rows(); ++k) result = result * moduli_[k].value() + characters_[k][coordinate];
    return result;
}

// Removes the last digit, which is digit k, and returns it.
inline int Group::takeDigit(int& residue, int k) const {
    if (k == 0) return std::exchange(residue, 0);
    const auto [rest, digit] = moduli_[k].divide(residue);
    residue = int(rest);
    return digit;
}

int Group::add(int left, int right) const {
    int result = 0;
    for (int k = std::ssize(moduli_) - 1, place = 1; k >= 0; place *= moduli_[k--].value()) {
        const int modulus = moduli_[k].value(), digit = takeDigit(left, k) + takeDigit(right, k);
        result += place * (digit < modulus ? digit : digit - modulus);
    }
    return result;
}

int Group::times(int residue, Int factor) const {
    int result = 0;
    for (int k = std::ssize(moduli_) - 1, place = 1; k >= 0 && residue != 0; place *= moduli_[k--].value()) {
        result += place * moduli_[k].divide(Int{takeDigit(residue, k)} * moduli_[k].divide(factor).remainder).remainder;
    }
    return result;
}

int Group::order(int residue) const {
    int result = 1;
    for (int k = std::ssize(moduli_) - 1; k >= 0; --k) {
        const int modulus = moduli_[k].value();
        result = std::lcm(result, modulus / std::gcd(modulus, takeDigit(residue, k)));
    }
    return result;
}

void Group::enumerate(int residue, int direction, std::vector<int>& into) const {
    into.resize(size_);
    int* out = into.data();
    out[0] = 0;
    for (int k = std::ssize(moduli_) - 1, place = 1; k >= 0; place *= moduli_[k--].value()) {
        const int modulus = moduli_[k].value(), first = takeDigit(residue, k);
        const auto moved = [&](int digit) {
            const int sum = first + direction * digit;
            return sum + (sum < 0 ? modulus : 0) - (sum >= modulus ? modulus : 0);
        };
        if (place == 1) {
            for (int digit = 0; digit < modulus; ++digit) out[digit] = moved(digit);
            continue;
        }
        // Downwards, because every digit's entries are made from those of digit 0.
        for (int digit = modulus - 1; digit >= 0; --digit) {
            for (int e = 0; e < place; ++e) out[digit * place + e] = out[e] + moved(digit) * place;
        }
    }
}

Group Group::withGenerators(const std::vector<int>& residues) const {
    Group result = *this;
    result.characters_ = Matrix<int>(moduli_.size(), residues.size());
    for (int j = 0; j < result.dimension(); ++j) {
        for (int k = std::ssize(moduli_) - 1, rest = residues[j]; k >= 0; --k) {
            result.characters_[k][j] = takeDigit(rest, k);
        }
    }
    return result;
}

Group Group::fromKey(const Point& key, int dimension) {
    const int digits = std::ssize(key) / (dimension + 1);
    Group result;
    for (int k = 0; k < digits; ++k) result.size_ *= result.moduli_.emplace_back(int(key[k])).value();
    result.characters_ = Matrix<int>(digits, dimension);
    std::copy(key.begin() + digits, key.end(), result.characters_[0]);
    return result;
}

Point Group::key() const {
    Point key;
    for (const Divisor& modulus : moduli_) key.push_back(modulus.value());
    key.insert(key.end(), characters_.entries().begin(), characters_.entries().end());
    return key;
}

}  // namespace blockip
