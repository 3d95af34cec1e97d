"""Random small scenarios of the individual model, checked against a reference simulator and the guarantees.

| file | its job |
|---|---|
| scenarios.py, arms.py, dice.py | a scenario from a seed |
| simulator/ | what the manual says should happen, with a file for each of its subjects |
| compare.py | which gaps between the two are more than chance |
| rearranged.py | rewritings of a scenario that must change nothing |

To add a key, have the function for its part of the scenario, in scenarios.py or arms.py, write it now and then, and
have the matching file of simulator/ read it. Work from the manual, not from microsim's source. Whatever the simulator
tallies is compared; a new table or column also needs a place in `compare.TABLES`. test_vocabulary.py fails until
every key of the schema is generated or listed there with a reason.

The tests run the 12 most varied of the first 300 seeds, which change when the generator does. For others:

    REFERENCE_SEEDS=0-199 pytest tests/reference
    REFERENCE_SEEDS=17 REFERENCE_PEOPLE=500000 pytest tests/reference/test_agreement.py
    python -m tests.reference.scenarios 17 > scenario.yaml

A fault's gap grows in standard errors with more people, and a false alarm's does not.
"""
