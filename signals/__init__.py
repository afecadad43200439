"""Pure signal processing: filters, the EMG chain and IMUs. It uses past samples only, and
imports nothing else of ours.
"""
