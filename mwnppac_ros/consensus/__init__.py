"""The paper's mathematics: basis, weights, gains and one robot's epoch."""
