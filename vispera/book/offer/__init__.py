"""An offer: a fixed price for each tariff period, for somebody who is not a customer yet."""
