"""What the planning policies expect of the days ahead."""
