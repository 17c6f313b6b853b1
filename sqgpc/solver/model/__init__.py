"""MODEL: one quadratic, fitted to all the values of f seen nearby.

The search keeps a centre and an ellipsoid. It probes the ellipsoid on fresh ω (`designs`), fits the
quadratic (`regression`), steps towards its minimum (`steps`), and reshapes the ellipsoid so that
each curvature just shows above the noise (`search`).

Each requirement gets a quadratic of its own (`gauges`), and `steering` finds the step within them.
"""
