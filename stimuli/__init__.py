"""The PsychoPy presenter and the stimulus library. Not a public interface."""
