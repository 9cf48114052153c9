"""The RR-bin method: QT compared at the same heart rate, on averaged beats."""
