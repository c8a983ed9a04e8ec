"""What is fitted to the runs. A model predicts, and computes no measure."""
