"""REE, the system operator: ESIOS, REData, the settlement files and the standard load profiles."""
