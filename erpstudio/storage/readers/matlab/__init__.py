"""Readers of the MATLAB files that EEGLAB, ERPLAB and FieldTrip save."""
