"""The mission loop and what it stores."""
