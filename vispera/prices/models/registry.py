"""TRANSITIONAL."""

from vispera.prices.models.recipe import PriceSettings, Recipe, recipe_from, recipes

__all__ = ["PriceSettings", "Recipe", "recipe_from", "recipes"]
