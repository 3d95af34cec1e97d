"""Quality of life and costs."""

import numpy as np

from tests.reference.simulator import tables
from tests.reference.simulator.state import NEVER


def record(year, item, where, amount, summary_only=False):
    settings = year.area.scenario.get("economics", {})
    rate = settings.get("discount_health" if item == "qalys" else "discount_costs", 0)
    discount = (1 + rate) ** -(year.number - year.area.scenario["start"])
    if summary_only:
        year.tally(("summary", "value", item), where, amount * discount)
    else:
        year.tally(("economics", "value", item), where, amount)
        year.tally(("economics", "discounted", item), where, amount * discount)


def spend(year, cost, where):
    if np.any(cost):
        record(year, "intervention_cost", where, cost)


def to_run_prices(year, money):
    """What a table of money is multiplied by: it is converted at its own year's rate, and then inflated."""
    settings, own = year.area.scenario["economics"], money if isinstance(money, dict) else {}
    then, currency = own.get("price_year", settings["price_year"]), own.get("currency", settings["currency"])

    def figure(table, in_year):
        return tables.rows_in(table, in_year)[0]["value"]

    exchange = 1 if currency == settings["currency"] else figure(settings["exchange_rates"][currency], then)
    index = settings.get("price_index", 1)
    return figure(index, settings["price_year"]) / figure(index, then) / exchange


def share_of_time_in_work(age, utility):
    """HealthLumen's microsimulation technical appendix, equations 0.59 to 0.62."""
    decades = age / 10
    physical = (31.0231 - 1.0443 * decades + 25.918 * utility) / 10
    mental = (32.5459 + 1.0383 * decades + 5.0122 * utility) / 10
    log_odds = -13.2 + 2.95 * decades - 0.35 * decades**2
    log_odds += 1.19 * mental - 0.09 * mental**2 + 1.37 * physical - 0.09 * physical**2
    return 1 / (1 + np.exp(-log_odds))


def value_event(year, event, times):
    if "economics" in year.area.scenario:
        cost, alive = event.get("cost", 0), year.people["alive"]
        record(year, "healthcare_cost", alive, times * year.value(cost) * to_run_prices(year, cost))
        record(year, "qalys", alive, -times * year.value(event.get("qalys_lost", 0)))


def note_starting_cases(year):
    """The share of each cell who have each disease, over which a `total` cost is spread."""
    for name in year.area.diseases:
        ill = year.people[name, "diagnosed"] != NEVER
        year.area.solved[("cases", name), year.number] = year.mean_by_cell(ill, year.people["alive"])


def cost_per_case(year, name, cost, since):
    if "per_case" in cost:
        money = cost["per_case"]
        return year.value_by_clock(money, "years_since_diagnosis", since) * to_run_prices(year, money)
    solved, start = year.area.solved, year.area.years[0]
    cases = (solved["people", start] * solved[("cases", name), start]).sum()
    return year.value(cost["total"]) * to_run_prices(year, cost["total"]) / cases


def value_year(year, present, lived):
    """`lived` is the part of the year that each of those `present` lives."""
    settings = year.area.scenario.get("economics")
    if not settings:
        return
    utility = np.ones(year.people.size)
    for name, disease in year.area.diseases.items():
        diagnosed = year.people[name, "diagnosed"]
        ill, since = present & (diagnosed != NEVER), year.number - diagnosed
        utility *= np.where(ill, year.value_by_clock(disease.get("utility", 1), "years_since_diagnosis", since), 1)
        for kind, cost in disease.get("costs", {}).items():
            amount = cost_per_case(year, name, cost, since)
            record(year, f"{kind}_cost", ill, amount)
            record(year, f"{kind}_cost_{name}", ill, amount, summary_only=True)
    record(year, "qalys", present, lived * year.value(settings.get("utility", 1)) * utility)
    if "earnings" in settings:
        pay = year.value(settings["earnings"]) * to_run_prices(year, settings["earnings"])
        lost = share_of_time_in_work(year.age, 1) - share_of_time_in_work(year.age, utility)
        record(year, "productivity_cost", present, lived * pay * settings.get("overheads", 1.3) * lost)
