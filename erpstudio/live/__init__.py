"""The running recording: joins source, recorder, presenter and decoder, and emits plain events."""
