"""Seeded instances of any size, made in constant memory."""

from packing_dist.generate.families import FAMILIES
from packing_dist.generate.recipe import Recipe
from packing_dist.generate.write import write
