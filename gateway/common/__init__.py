"""What every part of the gateway uses: settings, the clock, phone numbers, logs and errors."""
