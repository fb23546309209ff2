"""ERP Studio: present stimuli, record EEG, average and decode it, all live."""

__version__ = "0.1.0"
