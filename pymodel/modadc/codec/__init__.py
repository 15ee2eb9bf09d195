"""What a user runs on a stream: the encoder, and the decoder with its three engines."""
