"""What became of the classes that stored models name.

A stored fit is a pickle, which names each class by its module and each field by its name. Add a line here
when one of them moves or is renamed. When a fit's numbers change their meaning, rename its class and add no
line: stored models then refit.
"""

# By the stored `module.Class`, today's. Only a fit's classes need a line: settings are read as plain data.
MOVED_CLASSES = {"vispera.prices.models.mlp.Network": "vispera.prices.models.mlp.ReluNetwork"}

# By today's `module.Class`, today's name of each stored field.
RENAMED_FIELDS: dict[str, dict[str, str]] = {}
