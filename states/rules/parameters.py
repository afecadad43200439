"""A named value that rules may use, with the bounds that a patient file may set it within."""

from typing import Self

from pydantic import Field, model_validator

from fesgait.states.text.fields import AnyQuantity, Description, Section


class ParameterSection(Section):
    value: AnyQuantity
    min: AnyQuantity | None = Field(None, description="Lowest value a patient file may set.")
    max: AnyQuantity | None = Field(None, description="Highest value a patient file may set.")
    description: Description = ""

    @model_validator(mode="after")
    def _bounds_hold(self) -> Self:
        if self.min is None and self.max is None:
            return self
        if self.min is None or self.max is None:
            raise ValueError("give both min and max, or neither for a fixed value.")
        units = (self.min.unit, self.value.unit, self.max.unit)
        if len({(unit.dimension, unit.of_body_weight) for unit in units}) > 1:
            raise ValueError(f"'{self.min}', '{self.value}' and '{self.max}' need the same unit.")
        if not self.min.base() <= self.value.base() <= self.max.base():
            raise ValueError(f"{self.value} is outside its bounds, {self.min} to {self.max}.")
        return self
