"""Train the network that tells fibrillation, tachycardia and noise from a beating heart."""
