"""The folder that a robot runs from: keys, provisioning and the stored stop."""
