"""How long a control law may take."""

LONGEST_STEP_S = 0.1  # on the simulator, quadriceps that are this late cause no falls
LONGEST_START_S = 60.0  # for its imports, and to load a model
HUNG_S = 5.0  # in virtual time, where a busy computer must not fail a sound law
OVERRUN = f"it took over {LONGEST_STEP_S * 1000:g} ms to answer"
