#include "cuts/lifting.h"

namespace blockip {

Lifting::Lifting(const Block& block, const std::vector<int>& binaries) {
    if (binaries.empty()) return;
    const Sparse &coupling = block.coupling, &matrix = block.matrix;
    std::vector<int> terms(block.rows()), placeOf(block.rows(), -1);
    for (const int i : coupling.rows) ++terms[i];
    for (int k = 0; k < coupling.size(); ++k) {
        const int i = coupling.rows[k], j = coupling.columns[k];
        if (terms[i] > 1 || !std::ranges::binary_search(binaries, j)) continue;
        placeOf[i] = int(rows_.size());
        rows_.push_back({i, j, k, {}});
    }
    rowsOfColumn_.resize(block.columns());
    for (int k = 0; k < matrix.size(); ++k) {
        if (placeOf[matrix.rows[k]] < 0) continue;
        rows_[placeOf[matrix.rows[k]]].entries.push_back(k);
        ++rowsOfColumn_[matrix.columns[k]];
    }
}

double Lifting::compute(const Block& block, const Simplex& simplex, const Duals& duals, const Point& y) {
    double total = 0;
    for (SwitchedRow& row : rows_) {
        row.rise = 0;
        // What the row lacks at the simplex method's position, once the binary has its other value.
        const int flip = y[row.variable] == 0 ? 1 : -1;
        const Wide lack = Wide{simplex.residual()[row.index]} - Wide{block.coupling.values[row.coupling]} * flip;
        const Real amount = fabs(toReal(lack));
        if ((y[row.variable] != 0 && y[row.variable] != 1) || lack == 0 || amount >= 0x1p52) continue;
        items_.clear();
        for (const int k : row.entries) {
            const int j = block.matrix.columns[k];
            const Int entry = block.matrix.values[k], at = simplex.position()[j];
            const int direction = (entry > 0) == (lack > 0) ? 1 : -1;
            const Int bound = direction > 0 ? block.bounds.upper[j] : block.bounds.lower[j];
            if (entry == 0 || bound == at) continue;
            const double size = fabs(double(entry));
            const double cost = simplex.tableau().isBasic(j) ? 0 : duals.reducedCost(block, j, at, direction);
            items_.push_back({cost / (size * rowsOfColumn_[j]),
                              isBound(bound) ? size * fabs(double(bound - at)) : double(kInfinity)});
        }
        const double gain = leastCostOfFilling(items_, double(amount));
        row.rise = flip * gain;
        total += gain;
    }
    return total;
}

}  // namespace blockip
