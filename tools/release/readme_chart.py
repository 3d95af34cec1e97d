"""Draw the README's chart from a full run of scotland-smoking: python -m tools.release.readme_chart"""

from pathlib import Path

import microsim

FILE = Path(__file__).parents[2] / "docs" / "images" / "scotland-smoking.svg"


def main() -> None:
    run = microsim.run("scotland-smoking", out=False)
    chart = microsim.charts(run, measure="premature_deaths", arm="no_smoking")["Effect by group"]
    title = {
        "text": "Deaths under 75 in Scotland, 2016 to 2035, if no one smoked",
        "subtitle": "By fifth of deprivation (1 is the most deprived), with 95% Monte Carlo intervals",
    }
    chart.properties(title=title).save(FILE)


if __name__ == "__main__":
    main()
