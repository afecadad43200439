"""The patient, rig and servo protocol files, and the plan that checks them against a mode."""
