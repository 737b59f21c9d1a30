// A finite quotient of the integer vectors, such as those modulo the lattice of a basis, in Smith's normal form.
#pragma once

#include "base/divisor.h"
#include "base/matrix.h"

namespace blockip {

// The residue of v has the digits (characters v) mod moduli. Residues are numbered with the last digit fastest.
class Group {
public:
    Group() = default;
    // The vectors modulo those v with  rows v = 0 (mod modulus), in Smith's coordinates.
    Group(Matrix<Int> rows, Int modulus);

    int size() const { return size_; }
    int dimension() const { return characters_.columns(); }
    int residue(const Int* vector) const {
        int result = 0;
        for (int k = 0; k < characters_.rows(); ++k) {
            Wide sum = 0;
            for (int j = 0; j < dimension(); ++j) sum += Wide{characters_[k][j]} * vector[j];
            const int modulus = moduli_[k].value();
            result = result * modulus + moduli_[k].divide(Int(sum == Int(sum) ? sum : sum % modulus)).remainder;
        }
        return result;
    }
    // The residue of a unit vector.
    int generator(int coordinate) const;
    int add(int left, int right) const;
    int times(int residue, Int factor) const;
    int order(int residue) const;
    // into[e] = residue + direction * e,  for a direction of 1 or -1.
    void enumerate(int residue, int direction, std::vector<int>& into) const;
    // The group with the same numbering, in which unit vector k has residues[k].
    Group withGenerators(const std::vector<int>& residues) const;
    // Equal for groups that give all vectors the same residues.
    Point key() const;
    static Group fromKey(const Point& key, int dimension);

private:
    int takeDigit(int& residue, int k) const;

    std::vector<Divisor> moduli_;
    Matrix<int> characters_;
    int size_ = 1;
};

}  // namespace blockip
