// The core as Python sees it. This folder is one translation unit, because nanobind's headers compile slowly.
#include "base/thread_limit.h"
#include "bindings/cluster.h"
#include "bindings/floats.h"
#include "bindings/input.h"
#include "bindings/mixed.h"
#include "bindings/output.h"
#include "bindings/watcher.h"
#include "lattice/graver.h"
#include "two_stage/two_stage.h"

namespace blockip::bindings {
namespace {

constexpr double kPollsPerSecond = 6000;  // roughly, of the value-function search

nb::dict solve(nb::handle source, nb::handle query, int threads, double seconds, nb::handle watch, nb::handle remote) {
    const Model model = readModel(source, query);
    const std::shared_ptr<Cluster> cluster = readCluster(remote);
    Watcher watcher;
    std::optional<Solve> solve;
    Control control(threads, seconds, [&] {
        const Search::Result& now = solve->search.result();
        return watcher([&] { return nb::cast<bool>(nb::bool_(watch(double(now.value.total), below(now.bound)))); });
    });
    control.limitPolls(kPollsPerSecond * get<double>(query, "allowance"));
    Ending ending{Termination::kStopped};
    try {
        watcher.run([&] { ending = solve.emplace(model, control, cluster).run(model.query); });
    } catch (const nb::python_error& error) {
        watcher.note(error);  // from a user's cost function, or from the cluster
    }
    control.resume();
    const Search::Result& result = solve->search.result();
    const Search::Counts& counts = solve->search.counts();
    const bool found = result.value.total < kInfinity;
    nb::dict answer;
    answer["termination"] = int(ending.termination);
    answer["failure"] = ending.failure;
    answer["error"] = watcher.error();
    answer["value"] = double(result.value.total);
    answer["magnitude"] = double(result.value.magnitude);
    answer["bound"] = below(result.bound);
    answer["point"] = found ? nb::cast(result.y) : nb::none();
    answer["centre"] = solve->search.centre();
    const Vector multipliers = solve->function->multipliers();
    answer["multipliers"] = std::vector<double>(multipliers.begin(), multipliers.end());
    answer["sweeps"] = counts.sweeps;
    answer["nodes"] = counts.nodes;
    answer["periods"] = Point(counts.periods.begin(), counts.periods.end());
    PythonSolutions solutions(model.blocks.families);
    watcher.run([&] {
        if (found) solve->function->write(solutions);
        solve.reset();
    });
    answer["blocks"] = solutions.result;
    return answer;
}

// For tests: the bound that the cuts at y give at each of some points.
std::vector<double> probeCuts(nb::handle source, nb::handle query, const Point& y, const std::vector<Point>& points,
                              bool screened) {
    const Model model = readModel(source, query);
    Control control(1, kInfinity, nullptr);
    Solve solve(model, control, nullptr);
    Master master(model.stage);
    master.setGoal(model.query.goal, model.stage.bounds, model.stage.lattice);
    Vector near;
    Watcher().run([&] {
        for (Cut& cut : solve.function->cuts(y)) master.addCut(std::move(cut));
        if (screened && solve.function->workToBound(1) < kNoBound) near = solve.function->boundsNear(y, points);
    });
    near.resize(points.size(), -kInfinity);
    std::vector<double> bounds;
    for (std::size_t k = 0; k < points.size(); ++k)
        bounds.push_back(below(std::max(near[k], master.estimate(points[k]))));
    return bounds;
}

nb::tuple solveEach(nb::handle sources, int threads, double seconds) {
    const std::vector<Family> families = readFamilies(sources);
    PythonSolutions solutions(families);
    nb::list marks;
    std::vector<bool*> feasible;
    for (const Family& family : families) {
        marks.append(nb::module_::import_("numpy").attr("zeros")(family.size, "bool"));
        feasible.push_back(view<bool>(marks[marks.size() - 1]).data());
    }
    Watcher watcher;
    Control control(threads, seconds, [&] { return watcher(); });
    GroupLibrary groups;
    watcher.run([&] { TwoStage(families, false, groups, control).solveEach(solutions.allocate(), feasible); });
    return nb::make_tuple(solutions.result, marks);
}

std::optional<std::vector<Point>> graver(const std::vector<Point>& rows, int columns, std::size_t limit,
                                         double seconds) {
    Matrix<Int> matrix(rows.size(), columns);
    for (int i = 0; i < matrix.rows(); ++i) {
        for (int j = 0; j < columns; ++j) matrix[i][j] = narrow(rows[i].at(j));
    }
    Watcher watcher;
    Control control(1, seconds, [&] { return watcher(); });
    std::optional<std::vector<Point>> basis;
    watcher.run([&] { basis = graverBasis(matrix, limit, control); });
    return basis;
}

}  // namespace
}  // namespace blockip::bindings

NB_MODULE(_core, module) {
    using namespace blockip;
    using namespace blockip::bindings;
    using namespace nb::literals;
    module.attr("INTERFACE") = 13;
    nb::exception<Failure>(module, "Failure", nb::module_::import_("blockip.base.errors").attr("NotApplicableError"));
    module.def("solve", solve, "model"_a, "query"_a, "threads"_a, "seconds"_a, "watch"_a, "cluster"_a = nb::none());
    nb::class_<Partition>(module, "Partition")
        .def(
            "__init__",
            [](Partition* self, nb::handle blocks, double seconds) {
                new (self) Partition(readSubproblems(blocks), seconds);
            },
            nb::keep_alive<1, 2>())
        .def("serve",
             [](Partition& self, nb::bytes request) {
                 Message message = toMessage(request);
                 Watcher().run([&] { message = self.serve(std::move(message)); });
                 return toBytes(message);
             })
        .def("solutions", [](Partition& self, const Point& y) {
            PythonSolutions solutions(self.families());
            Watcher().run([&] { self.write(y, solutions); });
            return solutions.result;
        });
    bindFloats(module);
    bindMixed(module);
    module.def("probe_cuts", probeCuts, "model"_a, "query"_a, "point"_a, "points"_a, "screened"_a = false);
    module.def("limit_threads", limitThreads, "threads"_a);
    module.def("solve_each", solveEach, "families"_a, "threads"_a, "seconds"_a);
    module.def("graver_basis", graver, "rows"_a, "columns"_a, "limit"_a, "seconds"_a = kInfinity);
}
