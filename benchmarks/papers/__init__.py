"""The simulation tables of the papers, regenerated beside the printed values."""
