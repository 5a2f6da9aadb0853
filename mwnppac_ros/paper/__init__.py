"""The paper's results and figures, reproduced."""
