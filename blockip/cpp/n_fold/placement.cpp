#include "n_fold/placement.h"

namespace blockip {
namespace {

// So many steps along a move, shared among the copies of a lot.
struct Order {
    std::span<const Moves::Entry> move;
    Int steps;
};
using Orders = std::vector<Order>;

void take(const std::vector<Offer>& offers, Int amount, const std::vector<Lot>& lots, std::vector<Orders>& orders) {
    for (std::size_t begin = 0, end = 0; amount > 0 && begin < offers.size(); begin = end) {
        while (end < offers.size() && offers[end].cost <= offers[begin].cost * (1 + 1e-12) + 1e-9) ++end;
        // Among equal offers, first those of lots that have no other move to make.
        std::vector<const Offer*> equal;
        for (std::size_t k = begin; k < end; ++k) equal.push_back(&offers[k]);
        std::ranges::stable_partition(equal, [&](const Offer* offer) { return orders[offer->lot].empty(); });
        for (const Offer* offer : equal) {
            const Int steps = Int(std::min<Wide>(amount, Wide{offer->steps} * lots[offer->lot].copies));
            if (steps == 0) break;
            Orders& own = orders[offer->lot];
            if (own.empty() || own.back().move.data() != offer->move.data()) own.push_back({offer->move, 0});
            own.back().steps += steps;
            amount -= steps;
        }
    }
}

// Deals each order's steps round the copies, going on from where the last one stopped.
std::vector<Lot> dealt(const Lot& lot, const Orders& orders) {
    Point ends{0, lot.copies};
    Int next = 0;
    for (const Order& order : orders) ends.push_back(next = (next + order.steps % lot.copies) % lot.copies);
    std::ranges::sort(ends);
    ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
    std::vector<Lot> result;
    for (std::size_t k = 0; k + 1 < ends.size(); ++k) {
        Lot& part = result.emplace_back(Lot{lot.type, ends[k + 1] - ends[k], lot.x});
        next = 0;
        for (const Order& order : orders) {
            const Int rest = order.steps % lot.copies;
            const Int times = order.steps / lot.copies + (modulo(ends[k] - next, lot.copies) < rest);
            for (const auto& [j, step] : order.move) part.x[j] = narrow(addProduct(part.x[j], step, times));
            next = (next + rest) % lot.copies;
        }
    }
    return result;
}

// By how much the orders cost more together than each on its own. Infinite if they leave the box.
Real surcharge(Pricer& pricer, const Box& box, const Lot& lot, const Orders& orders) {
    const Real before = pricer.cost(lot.x.data()).total;
    const auto rise = [&](const Orders& some) {
        Real sum = 0;
        for (const Lot& part : dealt(lot, some)) {
            if (!box.contains(part.x.data())) return Real{kInfinity};
            sum += (pricer.cost(part.x.data()).total - before) * part.copies;
        }
        return sum;
    };
    if (!pricer.moves()) {
        // These are jumps to known points, of which a copy can make one.
        Wide steps = 0;
        for (const Order& order : orders) steps += order.steps;
        return steps > lot.copies ? kInfinity : 0;
    }
    Real result = rise(orders);
    for (const Order& order : orders) result -= result < kInfinity ? rise({order}) : 0;
    return result;
}

}  // namespace

TypeSplit TypeSplit::along(const Lot& lot, std::span<const Moves::Entry> move, Int steps) {
    const auto [column, step] = move.front();
    const Int far = lot.x[column] + step * std::max<Int>(1, steps / lot.copies / 2);
    return {lot.type, std::min(steps, lot.copies), column, step > 0 ? far - 1 : far, step > 0};
}

Placement place(Population& population, const std::vector<Lot>& lots, const Offers& offers, const Point& amounts,
                Real tolerance) {
    std::vector<Orders> orders(lots.size());
    auto amount = amounts.begin();
    for (const auto& [effect, sides] : offers.byEffect())
        take(sides[*amount < 0], std::abs(*amount), lots, orders), ++amount;

    Placement result{std::vector<Lot>{}, {}, {}};
    for (std::size_t k = 0; k < lots.size(); ++k) {
        const Lot& lot = lots[k];
        Orders& own = orders[k];
        const auto extra = [&] {
            Pricer& pricer = population.pricerOf(lot.type);
            return own.size() < 2 ? 0 : surcharge(pricer, population.boxOf(lot.type), lot, own);
        };
        const Real first = own.size() < 2 ? 0 : extra();
        if (first == kInfinity) result.whole.reset();
        if (result.whole) std::ranges::move(dealt(lot, own), std::back_inserter(*result.whole));
        if (!(first <= tolerance)) {
            std::ranges::stable_sort(own, std::greater{}, &Order::steps);
            if (!result.clash) result.clash = TypeSplit::along(lot, own.front().move, own.front().steps);
            do {
                for (Order& order : own) order.steps = &order == &own.front() ? (order.steps + 1) / 2 : order.steps / 2;
                std::erase_if(own, [](const Order& order) { return order.steps == 0; });
            } while (!(extra() <= tolerance));
        }
        std::ranges::move(dealt(lot, own), std::back_inserter(result.partial));
    }
    return result;
}

Value addUp(Population& population, const std::vector<Lot>& lots, std::vector<Wide>& total) {
    Sum cost;
    Real magnitude = 0;
    total.assign(population.aggregates(), 0);
    for (const Lot& lot : lots) {
        const Pricer& pricer = population.pricerOf(lot.type);
        const Value each = pricer.cost(lot.x.data());
        cost += each.total * lot.copies;
        magnitude += each.magnitude * lot.copies;
        pricer.addAggregates(lot.x.data(), lot.copies, total.data());
    }
    return {cost.value(), magnitude};
}

}  // namespace blockip
