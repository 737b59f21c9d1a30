// Reads a model from the objects that blockip/decomposition/reformulation/layout.py describes.
#pragma once

#include "bindings/objects.h"
#include "driver/solve.h"

namespace blockip::bindings {

template <typename T>
void readField(nb::handle field, std::vector<T>& shared, VaryingEntries<T>& varying) {
    shared = get<std::vector<T>>(field, "shared");
    for (const auto [position, values] : get<nb::dict>(field, "varying")) {
        varying.push_back({nb::cast<int>(position), view<const T>(values).data()});
    }
}

// Where each key's run begins in a sorted list, and where the last one ends.
inline std::vector<int> startsOf(const std::vector<int>& keys, int count) {
    std::vector<int> starts;
    for (int key = 0; key <= count; ++key) starts.push_back(std::ranges::lower_bound(keys, key) - keys.begin());
    return starts;
}

inline void readSparse(nb::handle matrix, int columns, Sparse& shared, VaryingEntries<Int>& varying) {
    shared.rows = get<std::vector<int>>(matrix, "rows");
    shared.columns = get<std::vector<int>>(matrix, "columns");
    shared.start = startsOf(shared.columns, columns);
    readField(matrix.attr("values"), shared.values, varying);
}

inline std::shared_ptr<const Shape> readShape(nb::handle shape) {
    Shape result{Shape::Kind(get<int>(shape, "kind")),
                 get<double>(shape, "exponent"),
                 get<std::vector<double>>(shape, "breakpoints"),
                 get<std::vector<double>>(shape, "slopes"),
                 {}};
    result.function = cached([function = nb::handle(nb::object(shape.attr("function")))](double argument) {
        const nb::gil_scoped_acquire gil;
        return nb::cast<double>(function(argument));
    });
    return std::make_shared<const Shape>(std::move(result));
}

inline Precision readPrecision(nb::handle owner) {
    return {get<bool>(owner, "integral"), get<double>(owner, "relative")};
}

inline std::vector<Family> readFamilies(nb::handle sources);

inline Family readFamily(nb::handle source) {
    Family family;
    Block& block = family.pattern;
    family.size = get<Int>(source, "size");
    readField(source.attr("rhs"), block.rhs, family.rhs);
    readField(source.attr("lower"), block.bounds.lower, family.lower);
    readField(source.attr("upper"), block.bounds.upper, family.upper);
    readSparse(source.attr("matrix"), block.columns(), block.matrix, family.matrix);
    readSparse(source.attr("coupling"), 0, block.coupling, family.coupling);
    readSparse(source.attr("aggregates"), block.columns(), block.aggregates, family.aggregates);
    block.rigid.assign(block.columns(), false);
    for (const int j : get<std::vector<int>>(source, "fixed")) block.rigid[j] = true;
    block.continuous = get<bool>(source, "continuous");

    const nb::object costs = source.attr("costs");
    readField(costs.attr("linear"), block.costs.linear, family.linear);
    readField(costs.attr("quadratic"), block.costs.quadratic, family.quadratic);
    readField(costs.attr("centre"), block.costs.centre, family.centre);
    readField(costs.attr("weight"), block.costs.weight, family.termWeight);
    readField(costs.attr("scale"), block.costs.scale, family.termScale);
    readField(costs.attr("shift"), block.costs.shift, family.termShift);
    readField(costs.attr("origin"), block.costs.origin, family.termOrigin);
    block.costs.firstTerm = startsOf(get<std::vector<int>>(costs, "variables"), block.columns());
    for (const nb::handle shape : costs.attr("shapes")) block.costs.shapes.push_back(readShape(shape));
    block.precision = readPrecision(costs);

    family.sharedWeight = get<double>(source, "weight");
    family.weights = view<const double>(source.attr("weights")).data();
    family.counts = view<const Int>(source.attr("counts")).data();
    family.parts = readFamilies(source.attr("parts"));
    return family;
}

inline std::vector<Family> readFamilies(nb::handle sources) {
    std::vector<Family> families;
    for (const nb::handle source : sources) families.push_back(readFamily(source));
    return families;
}

inline std::optional<Risk> readRisk(nb::handle source) {
    if (source.is_none()) return {};
    Risk risk{get<double>(source, "tail"),
              get<double>(source, "weight"),
              get<Int>(source, "scenarios"),
              view<const double>(source.attr("probabilities")).data(),
              {},
              view<const double>(source.attr("constants")).data(),
              {}};
    for (const nb::handle part : source.attr("parts")) {
        risk.parts.push_back({get<double>(part, "scale"), view<const Int>(part.attr("blocks")).data()});
    }
    for (const auto [position, values] : get<nb::dict>(source, "prices")) {
        risk.prices.push_back({nb::cast<int>(position), view<const double>(values).data()});
    }
    return risk;
}

inline Subproblems readSubproblems(nb::handle source) {
    std::vector<Family> families = readFamilies(source.attr("families"));
    for (Family& family : families) family.binaries = get<std::vector<int>>(source, "binaries");
    return {Structure(get<int>(source, "structure")),
            std::move(families),
            get<int>(source, "aggregates"),
            readPrecision(source),
            {},
            readRisk(source.attr("risk"))};
}

inline std::vector<Row> readRows(nb::handle sources) {
    std::vector<Row> rows;
    for (const nb::handle source : sources) {
        const Wide rhs = Wide{get<Int>(source, "high")} * kNoBound * 2 + get<Int>(source, "low");
        rows.push_back({get<Point>(source, "coefficients"), rhs});
    }
    return rows;
}

inline Model readModel(nb::handle source, nb::handle query) {
    Model model;
    FirstStage& stage = model.stage;
    Block first = readFamily(source.attr("first_stage")).pattern;
    stage.bounds = std::move(first.bounds);
    stage.costs = std::move(first.costs);
    stage.rows = readRows(source.attr("rows"));
    stage.equalities = readRows(source.attr("equalities"));
    stage.leading = get<int>(source, "leading");
    const nb::object lattice = source.attr("basis");
    const auto directions = get<std::vector<Point>>(lattice, "directions");
    stage.lattice = {get<Point>(lattice, "origin"),
                     Matrix<Int>(stage.size(), directions.size()),
                     {get<Point>(lattice, "lower"), get<Point>(lattice, "upper")},
                     get<int>(lattice, "leading")};
    for (int j = 0; j < stage.size(); ++j) {
        for (int k = 0; k < stage.lattice.size(); ++k) stage.lattice.basis[j][k] = directions[k].at(j);
    }
    model.blocks = readSubproblems(source.attr("blocks"));
    const auto multipliers = get<std::vector<double>>(query, "multipliers");
    model.blocks.multipliers.assign(multipliers.begin(), multipliers.end());
    model.query = {.goal = {Vector(stage.size()), true},
                   .bounds = stage.bounds,
                   .precision = model.blocks.precision,
                   .start = get<std::optional<Point>>(query, "start"),
                   .radius = get<Int>(query, "radius"),
                   .relativeGap = get<double>(query, "rel_gap"),
                   .gapFloor = get<double>(query, "gap_floor"),
                   .constant = get<double>(source, "constant"),
                   .maxNodes = get<Int>(query, "max_nodes"),
                   .watched = true};
    return model;
}

}  // namespace blockip::bindings
