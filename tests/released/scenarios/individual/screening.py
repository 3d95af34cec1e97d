import microsim


class Screening(microsim.Process):
    """Invite those aged 55 to 74 each year; some smokers who come quit."""

    uptake: float = 0.5

    def step(self, people, year):
        came = year.chance("attends", self.uptake, among=people.aged(55, 74))
        people.set("smoking", "ex", where=year.chance("quits", 0.1, among=came & people.are("smoking", "current")))
        year.tally("screened", came)
