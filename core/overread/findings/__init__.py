"""What a cardiologist would state of an ECG: rhythm, conduction, axis and repolarisation."""
