"""What the retailer has: the register of its customers, their load, and its contracts."""
