// The inverse of a basis times a block's matrix, held dense and in floating point.
#pragma once

#include "block/block.h"

namespace blockip {

class Tableau {
public:
    explicit Tableau(const Block& block) : block_(block) {}

    // Recomputes the entries if the matrix has changed or many pivots have worn them.
    void refresh();
    // Recomputes the entries. The basis stays, as far as its columns are independent.
    void rebuild();
    // Pivots to the given basis, as far as its columns are independent.
    void moveTo(const int* basis);
    void pivot(int row, int column);

    const double* operator[](int row) const { return entries_[row]; }
    const double* inverse(int row) const { return entries_[row] + block_.variables(); }
    const std::vector<int>& basis() const { return basis_; }
    bool isBasic(int column) const { return rowOf_[column] >= 0; }
    // The size of a step that matters: 1, or for a slack the largest coefficient in its row.
    double scale(int column) const { return scales_[column]; }
    double inverseScale(int column) const { return inverseScales_[column]; }
    // The squared length of a row of the inverse, by which the dual steepest edge is chosen.
    double edgeWeight(int row) const {
        if (edgeWeights_[row] == 0) edgeWeights_[row] = squaredLength(inverse(row), block_.rows());
        return edgeWeights_[row];
    }
    // In absolute value, and approximate.
    double determinant() const { return determinant_; }

private:
    static double squaredLength(const double* vector, int size);

    const Block& block_;
    Matrix<double> entries_;
    std::vector<int> basis_, rowOf_;
    std::vector<double> scales_, inverseScales_;
    mutable std::vector<double> edgeWeights_;  // 0 until it is needed, since a pivot leaves most rows as they are
    std::vector<char> wanted_;
    double determinant_ = 1;
    Int version_ = -1;
    int pivotsSinceFactoring_ = 0;
};

}  // namespace blockip
