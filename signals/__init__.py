"""Pure signal processing: filters and the EMG chain. It uses past samples only, and imports
nothing else of ours.
"""
