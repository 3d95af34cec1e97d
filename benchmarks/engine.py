"""The engine beside plain NumPy. Measurements are interleaved, so that a machine's drift falls on all alike."""

from collections import defaultdict
from statistics import median

from benchmarks.measure import HERE, numpy_baseline, result, scenario, speed, start, together

PEOPLE, SCOTLAND, ROUNDS = 5_000_000, 5_404_700, 3
SCREENING = {"plugins": [str(HERE.parent / "docs" / "examples" / "screening.py")], "every_arm": ["screening"]}


def main() -> None:
    speeds, whole, plugged = defaultdict(list), [], []
    for _ in range(ROUNDS):
        speeds["W6 in NumPy"].append(speed(numpy_baseline()))
        # These take under a second, so they are repeated more.
        for _ in range(3):
            speeds["w6, one thread"].append(speed(one := result(scenario("w6", PEOPLE))))
            whole.append(one["person_years"] / one["whole_seconds"] / 1e6)
            speeds["w6, two threads"].append(speed(result(scenario("w6", PEOPLE, 2))))
            speeds["w6, two processes together"].append(sum(map(speed, together("w6", PEOPLE))))
        speeds["W6 fused by hand"].append(speed(result(start(HERE / "w6" / "w6_limit.py", PEOPLE))))
        for name in ("scotland-smoking", "scotland-prevention"):
            speeds[f"{name}, one thread"].append(speed(result(scenario(name, SCOTLAND))))
        plain, screened = (result(scenario("scotland-smoking", SCOTLAND, arms={}, **keys)) for keys in ({}, SCREENING))
        plugged.append(screened["simulating_seconds"] / plain["simulating_seconds"])
    typical = {name: median(each) for name, each in speeds.items()}
    numpy = typical["W6 in NumPy"]
    print(f"{'million person-years a second':34}{'median':>8}{'range':>15}{'× NumPy':>9}")
    for name, each in speeds.items():
        print(f"{name:34}{typical[name]:8.1f}{f'{min(each):.1f} to {max(each):.1f}':>15}{typical[name] / numpy:9.2f}")
    print(f"w6 with reading its inputs and making its tables: {median(whole) / numpy:.2f} × NumPy")
    for other in ("one thread", "two processes together"):
        print(f"two threads over {other}: {typical['w6, two threads'] / typical[f'w6, {other}']:.2f}")
    print(f"a scotland-smoking arm with the Screening process takes {median(plugged):.2f} times as long")
