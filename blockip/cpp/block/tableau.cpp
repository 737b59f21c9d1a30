#include "block/tableau.h"

#include "base/vectorise.h"

namespace blockip {
namespace {

constexpr int kMaxTableauPivots = 200;
constexpr double kTableauCancellation = 1e-11;  // a difference this small beside its operands is taken for zero

BLOCKIP_VECTORISED void eliminate(double* __restrict row, const double* __restrict pivotRow, double factor, int size) {
    for (int j = 0; j < size; ++j) {
        const double result = row[j] - factor * pivotRow[j];
        row[j] = fabs(result) > kTableauCancellation * fabs(row[j]) ? result : 0.0;
    }
}

}  // namespace

double Tableau::squaredLength(const double* vector, int size) {
    double even = 0, odd = size % 2 == 0 ? 0 : vector[size - 1] * vector[size - 1];
    for (int k = 0; k + 1 < size; k += 2) even += vector[k] * vector[k], odd += vector[k + 1] * vector[k + 1];
    return even + odd;
}

void Tableau::refresh() {
    if (version_ != block_.version || pivotsSinceFactoring_ > kMaxTableauPivots || determinant_ < 0.5) rebuild();
}

void Tableau::rebuild() {
    const int rows = block_.rows(), columns = block_.columns();
    const std::vector<int> previous = basis_;
    entries_ = Matrix<double>(rows, columns);
    const Sparse& matrix = block_.matrix;
    for (int k = 0; k < matrix.size(); ++k) entries_[matrix.rows[k]][matrix.columns[k]] = matrix.values[k];
    scales_.assign(columns, 1);
    for (int k = 0; k < matrix.size(); ++k) {
        double& scale = scales_[columns - rows + matrix.rows[k]];
        scale = std::max(scale, fabs(double(matrix.values[k])));
    }
    inverseScales_ = scales_;
    for (double& scale : inverseScales_) scale = 1 / scale;
    edgeWeights_.assign(rows, 1);
    basis_.resize(rows);
    rowOf_.assign(columns, -1);
    for (int i = 0; i < rows; ++i) rowOf_[basis_[i] = columns - rows + i] = i;
    determinant_ = 1;
    version_ = block_.version;
    if (!previous.empty()) moveTo(previous.data());
    pivotsSinceFactoring_ = 0;
}

void Tableau::moveTo(const int* basis) {
    const int rows = block_.rows();
    wanted_.assign(block_.columns(), false);
    for (int i = 0; i < rows; ++i) wanted_[basis[i]] = true;
    const auto isMissing = [&](int k) { return !isBasic(basis[k]); };
    forEachWhere(rows, isMissing, [&](int k) {
        const int column = basis[k];
        int best = -1;
        double largest = 1e-13;
        const auto mayLeave = [&](int i) {
            return bool(!wanted_[basis_[i]] & (fabs(entries_[i][column]) * determinant_ > 0.25));
        };
        forEachWhere(rows, mayLeave, [&](int i) {
            const double size = fabs(entries_[i][column]) * scales_[column] * inverseScales_[basis_[i]];
            if (size > largest) largest = size, best = i;
        });
        if (best >= 0) pivot(best, column);
    });
}

void Tableau::pivot(int row, int column) {
    const int columns = block_.columns();
    double* pivotRow = entries_[row];
    const double entry = pivotRow[column], reciprocal = 1 / entry;
    if (entry != 1) {
        for (int j = 0; j < columns; ++j) pivotRow[j] *= reciprocal;
        pivotRow[column] = 1;
        edgeWeights_[row] *= reciprocal * reciprocal;
    }
    const auto hasEntry = [&](int i) { return bool((i != row) & (entries_[i][column] != 0)); };
    forEachWhere(block_.rows(), hasEntry, [&](int i) {
        eliminate(entries_[i], pivotRow, entries_[i][column], columns);
        edgeWeights_[i] = 0;
    });
    // Pivots of size 1 on whole numbers are exact.
    pivotsSinceFactoring_ += fabs(entry) != 1 || determinant_ != 1;
    determinant_ *= fabs(entry);
    rowOf_[basis_[row]] = -1;
    rowOf_[basis_[row] = column] = row;
}

}  // namespace blockip
