"""A plug-in for the random scenarios. Its twin is `clinic` in simulator/policies.py."""

import microsim


class Clinic(microsim.Process):
    """Each visit halves a keen person's risk of a disease. Keen men die more of other causes."""

    disease: str
    keen: float
    places: int

    columns = {"keen": microsim.Column(bool), "visits": microsim.Column()}  # noqa: RUF012

    def enter(self, people, year):
        people.set("keen", year.uniform("keen") < self.keen, where=year.newcomers)

    def step(self, people, year):
        asks = year.chance("asks", 0.5, among=people["keen"] & ~people.have(self.disease))
        seen = year.quota("seen", self.places, among=asks)
        people.set("visits", people["visits"] + 1, where=seen)
        year.tally("clinic_visits", seen)
        year.spend(people.age * 1000, where=seen)
        year.multiply(f"{self.disease}.incidence", 0.5 ** people["visits"])
        year.multiply("other_causes", 1.5, where=people["keen"] & people.are("sex", "male"))
