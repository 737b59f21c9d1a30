// Gomory's corner relaxation of a block: the continuous bound, plus the cost of reaching the right residue.
#pragma once

#include <unordered_map>

#include "block/duals.h"
#include "lattice/residue_table.h"

namespace blockip {

// The rows modulo the lattice of a basis.
struct BasisGroup {
    Group group;
    std::vector<ResidueTable::Step> columns;
    Int serial = 0;  // tells it from the other groups of its Corner
};

class CornerRelaxation {
public:
    CornerRelaxation(const Block& block, Control& control) : block_(block), simplex_(block, control) {}

    // Solves the relaxation at z. A group of more than `groupLimit` residues is left out.
    Simplex::Status relax(const Point& z, const Box& bounds, int groupLimit);

    // After kOptimal: a lower bound, which is infinite if no integer point has the right residue.
    Real bound() const { return duals_.bound + (group_ ? table_[residue_] : 0); }
    // After kOptimal: the integer point that attains the bound if it is within the bounds and the basic pieces.
    // Returns whether it is feasible.
    bool round(const Point& z, const Box& bounds, Point& x);

    // After kOptimal: the group of the basis, unless that has only one residue or more than `limit`.
    const BasisGroup* findGroup(int limit);

    Simplex& simplex() { return simplex_; }
    const Duals& duals() const { return duals_; }
    // Null without a table.
    const BasisGroup* group() const { return group_; }
    const ResidueTable& table() const { return table_; }
    int residue() const { return residue_; }
    // After kInfeasible.
    const Farkas& farkas() const { return farkas_; }

private:
    void fillTable(const Box& bounds);
    bool hasTableAlready(const Box& bounds);

    const Block& block_;
    Simplex simplex_;
    Duals duals_;
    Farkas farkas_;
    std::unordered_map<Point, BasisGroup, PointHash> groups_;  // by basis
    Int version_ = -1, serial_ = 0;
    const BasisGroup* group_ = nullptr;
    ResidueTable table_;
    std::vector<double> tableInputs_, lastTableInputs_;
    int residue_ = 0;
    Point scratch_;
};

}  // namespace blockip
